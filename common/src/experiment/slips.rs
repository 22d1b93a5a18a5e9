//! What people write in an experiment when they think in R, Python or a word processor, and what
//! they should write in TOML.

use crate::text::abridged;

const CURLY_QUOTES: [char; 8] = ['“', '”', '„', '‘', '’', '‚', '«', '»'];
const DASHES: [char; 4] = ['\u{2212}', '\u{2013}', '\u{2014}', '\u{2010}'];
const ODD_SPACES: [char; 4] = ['\u{A0}', '\u{202F}', '\u{2009}', '\u{3000}'];

/// What is wrong, and what to write.
pub(super) type Advice = (String, String);

/// The slip in a `line` that the parser refused at the byte `column`, if it is a known one.
pub(super) fn explain(line: &str, column: usize) -> Option<Advice> {
    let code = outside_quotes(line);
    let instead = |what: &str, mended: &str| {
        Some((what.into(), format!("write `{}`", abridged(mended.trim(), 120))))
    };
    let is_in_text = code.as_bytes().get(column) == Some(&b'"');
    if code.contains(CURLY_QUOTES) || (line.contains(CURLY_QUOTES) && is_unclosed(&code)) {
        return instead("its quotes are curly", &line.replace(CURLY_QUOTES, "\""));
    }
    if line.contains('\\') && (is_in_text || is_unclosed(&code)) {
        let (what, remedy) =
            instead("a backslash in double quotes starts an escape", &forward(line))?;
        return Some((what, remedy + " for a path, or put the text in single quotes"));
    }
    if code.contains(DASHES) {
        return instead("it has a typographic minus or dash", &line.replace(DASHES, "-"));
    }
    if code.contains(ODD_SPACES) {
        return instead(
            "it has a space that is not an ordinary one",
            &line.replace(ODD_SPACES, " "),
        );
    }
    let Some(equals) = code.find('=') else {
        return match ["<-", ": "].into_iter().find(|sign| code.contains(sign)) {
            Some(sign) => {
                let (key, value) = line.split_once(sign)?;
                let mended = format!("{} = {}", key.trim(), value.trim());
                instead("a key is given its value with `=`", &mended)
            }
            // A list may go on over several lines.
            None => words(&code).find_map(number),
        };
    };
    let (value, code) = (line[equals + 1..code.len()].trim(), code[equals + 1..].trim());
    call(value, code)
        .or_else(|| commas(code))
        .or_else(|| words(code).find_map(|word| number(word).or_else(|| bare_text(word))))
}

/// What to write for a range such as `10:50`, which TOML reads as a time of day if it can.
pub(super) fn range(text: &str) -> Option<String> {
    let ends: Vec<i64> =
        text.split(':').map(|end| end.trim().parse().ok()).collect::<Option<_>>()?;
    let (first, last) = (ends.first()?, ends.last().filter(|_| ends.len() > 1)?);
    Some(format!("there are no ranges, so list every value from {first} to {last}, with commas"))
}

/// What to write for the key `outer.inner`, which TOML reads as a table that holds `inner`.
pub(super) fn dotted(outer: &str, inner: &str) -> String {
    let (outer, inner) = (abridged(outer, 60), abridged(inner, 60));
    format!("for a name with a dot in it, write \"{outer}.{inner}\" in quotes")
}

/// What to write for a `path` with backslashes, some of which may have become escapes.
pub(super) fn windows_path(path: &str) -> Option<String> {
    let escapes = [("\n", "\\n"), ("\t", "\\t"), ("\r", "\\r"), ("\x08", "\\b"), ("\x0C", "\\f")];
    let escapes = escapes.into_iter().chain([("\x1B", "\\e")]);
    let typed = escapes.fold(path.to_owned(), |path, (read, typed)| path.replace(read, typed));
    let mended = forward(&typed);
    let has_drive = mended.get(1..3) == Some(":/");
    (has_drive || mended != typed).then(|| {
        let relative = if has_drive { mended.rsplit('/').next().unwrap_or("") } else { &mended };
        let relative = abridged(relative, 120);
        format!("write the path from the experiment's folder, with forward slashes: \"{relative}\"")
    })
}

fn forward(path: &str) -> String {
    path.replace("\\\\", "/").replace('\\', "/")
}

/// `line` without its comment, and with `"` for every byte of a quoted text. One that is never
/// closed ends in `'`.
fn outside_quotes(line: &str) -> String {
    let (mut code, mut quote, mut escaped) = (String::new(), None, false);
    for c in line.chars() {
        match quote {
            None if c == '#' => break,
            None if c != '"' && c != '\'' => {
                code.push(c);
                continue;
            }
            None => quote = Some(c),
            Some(open) if c == open && !escaped => quote = None,
            Some(_) => {}
        }
        escaped = quote == Some('"') && c == '\\' && !escaped;
        code.extend(std::iter::repeat_n('"', c.len_utf8()));
    }
    if quote.is_some() {
        code.pop();
        code.push('\'');
    }
    code
}

fn is_unclosed(code: &str) -> bool {
    code.ends_with('\'')
}

/// The values in `code` that have no quotes, without the keys of inline tables.
fn words(code: &str) -> impl Iterator<Item = &str> {
    let pieces = code.split(['[', ']', '{', '}', ',']);
    let values = pieces.filter_map(|piece| piece.rsplit('=').next()).map(str::trim);
    values.filter(|word| !word.is_empty() && !word.contains(['"', '\'']))
}

/// A list as R or Python writes it.
fn call(value: &str, code: &str) -> Option<Advice> {
    let (open, close) = (code.find('(')?, code.rfind(')')?);
    let name = code[..open].rsplit(['[', ',', '=', ' ']).next()?;
    let shown = abridged(value.get(open - name.len()..=close)?, 120);
    let inside = abridged(value.get(open + 1..close)?, 120);
    let remedy = match name {
        "list" | "c" | "dict" if code[open..].contains('=') => format!("write `{{ {inside} }}`"),
        "c" | "list" | "" if name == "c" || inside.contains(',') => format!("write `[{inside}]`"),
        "seq" | "range" | "rep" | "seq_len" | "np.arange" | "np.linspace" => {
            "list every value, such as `[10, 20, 30]`".into()
        }
        _ => "write the number that it gives, or put it in quotes if it is a text".into(),
    };
    Some((format!("`{shown}` is code, and nothing here is computed"), remedy))
}

/// Commas in a number, or between values that lack their brackets.
fn commas(code: &str) -> Option<Advice> {
    let is_list = code.contains(['[', '{']);
    let runs = code.split(|c: char| !(c.is_ascii_digit() || matches!(c, ',' | '-' | '.')));
    let mut runs = runs.map(|run| run.trim_matches(',')).filter(|run| run.contains(','));
    let has_leading_zero =
        |part: &str| part.starts_with('0') && part.len() > 1 && !part.contains('.');
    let Some(run) = runs.find(|run| !is_list || run.split(',').any(has_leading_zero)) else {
        let is_bare_list = !is_list && code.trim_end_matches(',').contains(',');
        return is_bare_list.then(|| ("a list needs brackets".into(), "write `[1, 2]`".into()));
    };
    let (head, tail) = run.split_once(',')?;
    let is_group = |group: &str| group.split('.').next().is_some_and(|whole| whole.len() == 3);
    let remedy = match tail.split(',').all(is_group) && head.trim_start_matches('-') != "0" {
        true => format!("write `{}`, or `{}`", run.replace(',', ""), run.replace(',', "_")),
        false if tail.contains([',', '.']) => format!("write `[{}]`", run.replace(',', ", ")),
        false => format!("write `{head}.{tail}`, or `[{head}, {tail}]` for two values"),
    };
    (run.len() < 100).then(|| (format!("`{run}` has a comma, which no number may"), remedy))
}

/// A number, or a truth value, in another language's spelling.
fn number(word: &str) -> Option<Advice> {
    let value = |text: &str| text.trim().parse::<f64>().ok().filter(|value| value.is_finite());
    let both = |sign: &str| word.split_once(sign).and_then(|(a, b)| value(a).zip(value(b)));
    let computed = |result: f64| {
        let whole = result.fract() == 0.0 && result.abs() < 1e15;
        let spelling = if whole { result.to_string() } else { format!("{result:?}") };
        ("is arithmetic, and nothing here is computed", spelling)
    };
    let unsigned = word.trim_start_matches(['-', '+']);
    let sign = &word[..word.len() - unsigned.len()];
    let (fault, mended) = match unsigned {
        _ if word.len() > 100 => return None,
        "TRUE" | "True" | "T" => ("has capitals", "true".into()),
        "FALSE" | "False" | "F" => ("has capitals", "false".into()),
        "Inf" | "Infinity" | "INF" => ("has capitals", format!("{sign}inf")),
        "NA" | "NULL" | "None" | "null" | "NaN" => {
            let remedy = "leave the key out, or write `nan` for a missing number";
            return Some((format!("there is no `{word}`"), remedy.into()));
        }
        _ if let Some(remedy) = range(word) => {
            return Some((format!("`{word}` is a range"), remedy));
        }
        _ if let Some((a, b)) = both("/") => computed(a / b),
        _ if let Some((a, b)) = both("^").or(both("**")) => {
            computed(libm::pow(a.abs(), b).copysign(a))
        }
        _ if let Some((a, b)) = both("*") => computed(a * b),
        _ if let Some(share) = word.strip_suffix('%').and_then(value) => {
            ("is a percentage", value(&format!("{share}e-2"))?.to_string())
        }
        _ if let Some(whole) = word.strip_suffix('L').filter(|whole| value(whole).is_some()) => {
            ("has R's mark of a whole number", whole.into())
        }
        _ if let Some(plain) = word.strip_suffix(';') => ("ends in a semicolon", plain.into()),
        _ if value(word).is_none() => return None,
        _ if unsigned.starts_with('.') => {
            ("lacks a digit before its point", format!("{sign}0{unsigned}"))
        }
        _ if unsigned.ends_with('.') => ("lacks a digit after its point", format!("{word}0")),
        _ if unsigned.starts_with('0')
            && unsigned[1..].starts_with(|c: char| c.is_ascii_digit()) =>
        {
            ("has a leading zero", value(word)?.to_string())
        }
        _ => return None,
    };
    Some((format!("`{word}` {fault}"), format!("write `{mended}`")))
}

fn bare_text(word: &str) -> Option<Advice> {
    let is_text =
        word.starts_with(char::is_alphabetic) && !["true", "false", "inf", "nan"].contains(&word);
    let word = abridged(word, 120);
    is_text.then(|| (format!("`{word}` has no quotes"), format!("write `\"{}\"`", forward(&word))))
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::super::document::parse;
    use super::*;

    #[test]
    fn each_slip_is_told_what_to_write() {
        for (line, expected) in [
            ("rho = .5", "write `0.5`"),
            ("rho = [0, -.25] # small", "write `-0.25`"),
            ("rho = 5.", "write `5.0`"),
            ("n = 010", "write `10`"),
            ("n = c(1, 2)", "write `[1, 2]`"),
            ("n = (1, 2)", "write `[1, 2]`"),
            ("n = 1, 2", "a list needs brackets"),
            ("methods = c(\"a\", 'b')", "write `[\"a\", 'b']`"),
            ("prior = list(mean = 0)", "write `{ mean = 0 }`"),
            ("n = seq(10, 50, by = 10)", "list every value"),
            ("sd = sqrt(2)", "`sqrt(2)` is code"),
            ("keep = TRUE", "write `true`"),
            ("keep = [true, False]", "write `false`"),
            ("df = [5, Inf]", "write `inf`"),
            ("df = NA", "leave the key out"),
            ("replicates = 10,000", "write `10000`, or `10_000`"),
            ("n = [500, 1,000]", "write `1000`"),
            ("rho = 0,5", "write `0.5`"),
            ("p = 1/3", "write `0.3333333333333333`"),
            ("p = [1 / 4, 0.5]", "write `0.25`"),
            ("replicates = 10^4", "write `10000`"),
            ("tolerance = 10**-8", "write `1e-8`"),
            ("alpha = 5%", "write `0.05`"),
            ("n = 10L", "write `10`"),
            ("n = [1:5]", "every value from 1 to 5"),
            ("n = 100:500", "every value from 100 to 500"),
            ("rho = \u{2212}0.5", "write `rho = -0.5`"),
            ("rho = [0, \u{2013}0.5]", "write `rho = [0, -0.5]`"),
            ("rho\u{A0}= 0.5", "write `rho = 0.5`"),
            ("kind = “regression”", "write `kind = \"regression\"`"),
            ("kind = ‘r’", "write `kind = \"r\"`"),
            ("kind = \"r”", "write `kind = \"r\"`"),
            ("kind = regression", "write `\"regression\"`"),
            (r#"data = "C:\Users\me\x.csv""#, "write `data = \"C:/Users/me/x.csv\"`"),
            (r#"data = "data\x.csv""#, "write `data = \"data/x.csv\"`"),
            ("n <- 5", "write `n = 5`"),
            ("n: 5", "write `n = 5`"),
            ("m = [\n  [1, .5],\n]", "write `0.5`"),
            // What is in quotes is no slip, and a fault that is not known keeps its own words.
            ("a = 'TRUE, 1/3'\na = \"c(1) \u{2212} “x”\"", "duplicate key"),
        ] {
            let problem = parse("e.toml", &format!("seed = 1\r\n{line}\r\n")).err().expect(line);
            assert!(problem.to_string().contains(expected), "{line}: {problem}");
            assert_eq!(problem.line, Some(2 + line.lines().count().min(2) - 1), "{line}");
        }
    }

    #[test]
    fn what_is_valid_but_probably_not_meant_is_pointed_out() {
        let notices = |text| parse("e.toml", text).unwrap().notices;
        let [range] = &notices("[grid]\nn = [10:50]")[..] else { panic!() };
        assert!(range.contains("`n` gets the text \"10:50\"") && range.contains("from 10 to 50"));
        let [dotted] = &notices("[parameters]\nsigma.e = 2")[..] else { panic!() };
        assert!(dotted.contains("write \"sigma.e\" in quotes"), "{dotted}");
        for meant in [
            "[parameters]\nat = '10:50'\nday = 2020-01-02\n'sigma.e' = 2\nprior = { sd = 1 }",
            "[parameters.prior.mean]\nx = 1",
            "parameters.sd = 1\nmodel.kind = 'r'",
        ] {
            assert_eq!(notices(meant), [""; 0], "{meant}");
        }
    }

    #[test]
    fn a_windows_path_is_mended_even_if_it_was_read_with_escapes() {
        assert!(windows_path("data\new\table.csv").unwrap().ends_with("\"data/new/table.csv\""));
        assert!(windows_path(r"C:\Users\me\x.csv").unwrap().ends_with("\"x.csv\""));
        assert_eq!(windows_path("data/x.csv"), None);
    }

    #[test]
    fn any_line_gets_advice_or_none() {
        let pieces = "= = ( ) c [ ] , , . 0 1 000 \" ' \\ # é “ \u{2212} : / ^ % L - <- a \u{A0}";
        let pieces: Vec<_> = pieces.split(' ').chain([" "]).collect();
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut below = |bound: usize| random.next_u32() as usize % bound;
        let advised = (0..20_000).filter(|_| {
            let line: String = (0..below(9)).map(|_| pieces[below(pieces.len())]).collect();
            explain(&line, below(line.len() + 1)).is_some()
        });
        assert!(advised.count() > 2_000);
    }
}
