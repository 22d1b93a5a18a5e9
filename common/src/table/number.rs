//! Numbers as different countries and programs write them.

use std::borrow::Cow;

use super::quoted;

/// The character between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// The finite number that `cell` spells with this decimal mark.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let value: f64 = match self {
            Self::Point if let Ok(plain) = cell.parse() => plain,
            Self::Point => parse_local(cell, '.', ',')?,
            Self::Comma => parse_local(cell, ',', '.')?,
        };
        // Adding zero turns -0 into 0, which a spreadsheet would have done on saving.
        value.is_finite().then_some(value + 0.0)
    }

    /// The mark that all of `cells` allow, if some cell rules out the other.
    pub(super) fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut marks = cells.filter_map(Self::required_by);
        let first = marks.next()?;
        marks.all(|mark| mark == first).then_some(first)
    }

    /// The only mark with which `cell` is a number.
    pub(super) fn required_by(cell: &str) -> Option<Self> {
        match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
            (Some(_), None) => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }
}

/// What is known of how a column's numbers are written.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    /// `None` if no number shows it.
    pub(super) mark: Option<Mark>,
    pub(super) separator: Option<u8>,
}

impl Notation {
    /// The value of `cell`, or what is wrong with it and the remedy.
    pub(super) fn read(self, cell: &str) -> Result<f64, (String, &'static str)> {
        if let Some(value) = self.mark.and_then(|mark| mark.parse(cell)) {
            return Ok(value);
        }
        let fault = |why, remedy| Err((format!("holds {}, {why}", quoted(cell)), remedy));
        // Semicolons suggest decimal commas, and anything else decimal points.
        let usual = if self.separator == Some(b';') { Mark::Comma } else { Mark::Point };
        let (point, comma) = (Mark::Point.parse(cell), Mark::Comma.parse(cell));
        let value = if self.mark.unwrap_or(usual) == Mark::Point { point } else { comma };
        let has_usual_mark = cell.contains(if usual == Mark::Point { '.' } else { ',' });
        match value {
            Some(value) if point == comma || has_usual_mark => Ok(value),
            Some(_) => fault(
                "whose mark may be a decimal mark or a thousands separator",
                "save the file without thousands separators, or show one more decimal",
            ),
            None if cell.is_empty() => Err(("is empty".into(), "fill it in or delete the row")),
            None if is_missing(cell) => fault("a missing value", "fill it in or delete the row"),
            None if point.or(comma).is_some() => {
                fault("but others have the other decimal mark", "use points or commas throughout")
            }
            None if let Some((what, remedy)) = Dress::of(cell).map(Dress::complaint) => {
                fault(what, remedy)
            }
            None => fault(
                "which is not a finite number",
                "write plain numbers such as -1.5, parted by commas, semicolons, tabs or spaces",
            ),
        }
    }
}

fn parse_local(cell: &str, mark: char, thousands: char) -> Option<f64> {
    let cell = if cell.is_ascii() { Cow::from(cell) } else { cell.replace('\u{2212}', "-").into() };
    match cell.split_once(mark) {
        Some((whole, fraction)) => {
            [&ungroup(whole, thousands)?, ".", fraction].concat().parse().ok()
        }
        None => ungroup(&cell, thousands)?.parse().ok(),
    }
}

/// Removes thousands separators, provided they really part groups of three digits. An ordinary
/// space is not one, since it may as well part two numbers.
fn ungroup(whole: &str, thousands: char) -> Option<Cow<'_, str>> {
    let separators = [thousands, '\u{A0}', '\u{202F}', '\u{2009}', '\'', '\u{2019}'];
    let Some((head, tail)) = whole.split_once(separators) else {
        return Some(whole.into());
    };
    let head = head.trim_start_matches(['-', '+']);
    let grouped = is_digits(head)
        && head.len() <= 3
        && !head.starts_with('0')
        && tail.split(separators).all(|group| is_digits(group) && group.len() == 3);
    grouped.then(|| whole.replace(separators, "").into())
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub(super) fn is_number(cell: &str) -> bool {
    Mark::Point.parse(cell).or_else(|| Mark::Comma.parse(cell)).is_some()
}

/// Whether `cell` is how some program writes a value that it lacks or could not compute.
pub(super) fn is_missing(cell: &str) -> bool {
    let is_spreadsheet_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    is_spreadsheet_error
        || ["", "NA", "N/A", "n/a", "<NA>", "#N/A", "#NV", "NaN", "nan"].contains(&cell)
        || ["NULL", "null", "None", ".", "-", "?"].contains(&cell)
}

/// Whether `cell` can be a name. What starts like a number, as `<5` and `70 kg` do, is a damaged
/// value: taking it for a name would drop a row unnoticed.
pub(super) fn is_text(cell: &str) -> bool {
    let bare = cell.trim_start_matches(|c: char| !c.is_alphanumeric());
    !is_missing(cell)
        && !bare.starts_with(char::is_numeric)
        && !["inf", "infinity"].iter().any(|word| bare.eq_ignore_ascii_case(word))
}

/// What a spreadsheet's format has added to a number.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dress {
    Percent,
    Currency,
    Brackets,
    Unit,
}

impl Dress {
    /// What keeps `cell` from being a number, if it is one underneath.
    pub(super) fn of(cell: &str) -> Option<Self> {
        let is_currency = |c| matches!(c, '$' | '¢'..='¥' | '\u{20A0}'..='\u{20CF}' | '円' | '元');
        let is_bare = |rest: &str| is_number(rest.trim());
        let inside = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let unit = cell.trim_end_matches(|c: char| c.is_alphabetic() || matches!(c, '/' | '°'));
        match cell {
            _ if is_number(cell) => None,
            _ if is_bare(cell.trim_matches(['%', '‰', '％'])) => Some(Self::Percent),
            _ if is_bare(&inside.unwrap_or(cell).replace(is_currency, "")) => {
                Some(if cell.contains(is_currency) { Self::Currency } else { Self::Brackets })
            }
            _ => is_bare(unit).then_some(Self::Unit),
        }
    }

    /// What to say after the cell, and the remedy.
    pub(super) fn complaint(self) -> (&'static str, &'static str) {
        match self {
            Self::Percent => (
                "a percentage",
                "remove the percent signs, and write 5% as 0.05 or as 5, whichever you mean",
            ),
            Self::Currency => (
                "an amount with a currency sign",
                "remove the currency signs: format the column as plain numbers, and save it again",
            ),
            Self::Brackets => ("a number in brackets", "write a negative number with a minus sign"),
            Self::Unit => ("a number with a unit", "move the unit to the column's name"),
        }
    }
}
