//! Numbers as different countries and programs write them.

/// The character between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mark {
    Point,
    Comma,
}

impl Mark {
    /// The finite number that `cell` spells with this decimal mark.
    pub(super) fn parse(self, cell: &str) -> Option<f64> {
        let value: f64 = match (self, cell.parse()) {
            (Self::Point, Ok(plain)) => plain,
            (Self::Point, _) => in_plain_form(cell, '.', ',')?.parse().ok()?,
            (Self::Comma, _) => in_plain_form(cell, ',', '.')?.parse().ok()?,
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

fn in_plain_form(cell: &str, mark: char, thousands: char) -> Option<String> {
    let cell = cell.replace('\u{2212}', "-");
    match cell.split_once(mark) {
        Some((whole, fraction)) => Some(ungroup(whole, thousands)? + "." + fraction),
        None => ungroup(&cell, thousands),
    }
}

/// Removes thousands separators, provided they really part groups of three digits. An ordinary
/// space is not one, since it may as well part two numbers.
fn ungroup(whole: &str, thousands: char) -> Option<String> {
    let separators = [thousands, '\u{A0}', '\u{202F}', '\u{2009}', '\'', '\u{2019}'];
    let Some((head, tail)) = whole.split_once(separators) else {
        return Some(whole.to_owned());
    };
    let head = head.trim_start_matches(['-', '+']);
    let grouped = is_digits(head)
        && head.len() <= 3
        && !head.starts_with('0')
        && tail.split(separators).all(|group| is_digits(group) && group.len() == 3);
    grouped.then(|| whole.replace(separators, ""))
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
