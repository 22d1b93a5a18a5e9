//! The results as LaTeX to `\input`, which needs only the `booktabs` package.

use std::collections::HashSet;
use std::io::{self, Write};

use crate::document::rounding::Entry;
use crate::document::{Column, Document, KEY, Table};

/// A float cannot break across pages, so longer tables are continued in another.
const ROWS_PER_PAGE: usize = 48;

/// The signs common in statistics that pdfLaTeX does not know, with their commands in maths.
const SYMBOLS: &str = r"α\alpha β\beta γ\gamma δ\delta ε\varepsilon ζ\zeta η\eta θ\theta ι\iota
    κ\kappa λ\lambda μ\mu ν\nu ξ\xi π\pi ρ\rho ς\varsigma σ\sigma τ\tau υ\upsilon φ\varphi χ\chi
    ψ\psi ω\omega ϵ\epsilon ϕ\phi Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi Π\Pi Σ\Sigma Υ\Upsilon
    Φ\Phi Ψ\Psi Ω\Omega ≤\le ≥\ge ≠\ne ≈\approx ∞\infty √\surd −-
    ₀_0 ₁_1 ₂_2 ₃_3 ₄_4 ₅_5 ₆_6 ₇_7 ₈_8 ₉_9";

pub(super) fn write(document: &Document, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r"% Needs \usepackage{{booktabs}}.")?;
    document.omissions.iter().try_for_each(|omission| writeln!(out, "% {omission}"))?;
    let partial = document.partial.as_ref().map(|text| format!(r" \textbf{{{text}}}"));
    let partial = partial.unwrap_or_default();
    let run = escape(&format!("Run {}: {}.", document.name, document.size));
    let mut labels = HashSet::new();
    for table in &document.tables {
        let title = Some(escape(&table.title) + ". ").filter(|_| !table.title.is_empty());
        let caption = format!("{}{run}{partial} {KEY}", title.unwrap_or_default());
        for page in 0..table.rows.len().div_ceil(ROWS_PER_PAGE) {
            let continued = if page > 0 { " (Continued.)" } else { "" };
            let part = table.with_rows(|i| i / ROWS_PER_PAGE == page);
            let label = label(&document.name, table, &mut labels);
            write_table(&part, &format!("{caption}{continued}"), &label, out)?;
        }
    }
    if document.tables.is_empty() {
        writeln!(out, "\n{run}{partial}")?;
    }
    for note in &document.notes {
        writeln!(out, "\n\\paragraph{{{}}}\n\\begin{{itemize}}", note.title)?;
        note.items.iter().try_for_each(|item| writeln!(out, r"  \item {}", escape(item)))?;
        writeln!(out, r"\end{{itemize}}")?;
    }
    writeln!(out, "\n% Digest: {}", document.digest)
}

/// `tab:study-bias-sd`, from the run and the measures, with a number if that is `taken`.
fn label(run: &str, table: &Table, taken: &mut HashSet<String>) -> String {
    let mut measures: Vec<_> = table.columns.iter().filter_map(|column| column.measure).collect();
    measures.dedup();
    let words = measures.iter().fold(run.to_lowercase(), |words, m| format!("{words} {m}"));
    let words = words.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let stem = format!("tab:{}", words.collect::<Vec<_>>().join("-"));
    let mut candidates = [stem.clone()].into_iter().chain((2..).map(|n| format!("{stem}-{n}")));
    candidates.find(|label| taken.insert(label.clone())).unwrap_or_default()
}

fn write_table(table: &Table, caption: &str, label: &str, out: &mut impl Write) -> io::Result<()> {
    let alignments = "l".repeat(table.stubs.len()) + &"r".repeat(table.columns.len());
    writeln!(out, "\n\\begin{{table}}[htbp]\n\\centering\n\\caption{{{caption}}}")?;
    writeln!(out, r"\label{{{label}}}")?;
    writeln!(out, "\\smallskip\n\\footnotesize\n\\setlength{{\\tabcolsep}}{{4pt}}")?;
    // A table wider than the text then takes equally of both margins.
    writeln!(out, r"\makebox[\linewidth]{{%")?;
    writeln!(out, "\\begin{{tabular}}{{{alignments}}}\n\\toprule")?;
    let (mut headings, mut rules) = (vec![String::new(); table.stubs.len()], String::new());
    let mut last = table.stubs.len();
    for (measure, columns) in table.spans() {
        headings.push(format!(r"\multicolumn{{{columns}}}{{c}}{{{}}}", escape(&measure)));
        rules += &format!(r"\cmidrule(lr){{{}-{}}}", last + 1, last + columns);
        last += columns;
    }
    if !rules.is_empty() {
        row(out, headings.into_iter())?;
        writeln!(out, "{rules}")?;
    }
    let labels = table.columns.iter().map(|column| &column.label);
    row(out, table.stubs.iter().chain(labels).map(|label| escape(label)))?;
    writeln!(out, r"\midrule")?;
    let columns: Vec<_> = table.columns.iter().map(aligned).collect();
    for i in 0..table.rows.len() {
        let entries = columns.iter().map(|column| column[i].clone());
        row(out, table.sparse_row(i).into_iter().map(escape).chain(entries))?;
    }
    writeln!(out, "\\bottomrule\n\\end{{tabular}}}}\n\\end{{table}}")
}

fn row(out: &mut impl Write, fields: impl Iterator<Item = String>) -> io::Result<()> {
    writeln!(out, r"{} \\", fields.collect::<Vec<_>>().join(" & "))
}

/// The entries, padded so that their decimal points line up when they are set flush right.
fn aligned(column: &Column) -> Vec<String> {
    let decimals = |text: &str| Some(text.split_once('.').filter(|_| !text.contains('e'))?.1.len());
    let most = column.entries.iter().filter_map(|entry| decimals(&entry.value)).max().unwrap_or(0);
    let padding = |text: &str| match decimals(text) {
        Some(own) if own < most => format!(r"\phantom{{{}}}", "0".repeat(most - own)),
        _ => String::new(),
    };
    let unmarked = if column.entries.iter().any(|entry| entry.short) { r"\phantom{*}" } else { "" };
    let entry = |entry: &Entry| {
        if entry.is_absent() {
            return "--".into();
        }
        let mut text = number(&entry.value) + &padding(&entry.value);
        if let Some(mcse) = &entry.mcse {
            text += &format!(" ({})", number(mcse));
        }
        text += if entry.short { "*" } else { unmarked };
        text + &entry.mcse.as_deref().map(padding).unwrap_or_default()
    };
    column.entries.iter().map(entry).collect()
}

fn number(text: &str) -> String {
    match text.split_once('e') {
        Some((mantissa, exponent)) => format!(r"${mantissa}\times10^{{{exponent}}}$"),
        None if text.starts_with(['-', 'I']) => format!("${}$", text.replace("Inf", r"\infty")),
        None => text.into(),
    }
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', c]),
            // After `\\` or `\item` these would be taken for options, and `--` for a dash.
            '[' | ']' | '*' => escaped.extend(['{', c, '}']),
            '-' if escaped.ends_with('-') => escaped += "{}-",
            '\\' => escaped += r"\textbackslash{}",
            '^' => escaped += r"\textasciicircum{}",
            '~' => escaped += r"\textasciitilde{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            '`' => escaped += r"\textasciigrave{}",
            // The default text font has only a closing quotation mark in this place.
            '"' => escaped += r"\texttt{\char34}",
            _ if c.is_ascii() => escaped.push(c),
            _ => match SYMBOLS.split_whitespace().find_map(|symbol| symbol.strip_prefix(c)) {
                Some(command) => escaped += &format!("${command}$"),
                None => escaped.push(c),
            },
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn greek_letters_and_relations_become_maths() {
        assert_eq!(escape("β₁ ≤ \"é\""), r"$\beta$$_1$ $\le$ \texttt{\char34}é\texttt{\char34}");
    }

    #[test]
    fn shorter_entries_are_padded_to_the_decimal_point() {
        let entry = |value: &str, mcse: &str, short| Entry {
            value: value.into(),
            mcse: Some(mcse.into()),
            short,
        };
        let entries = vec![
            entry("-0.5", "0.1", true),
            entry("0.25", "0.01", false),
            entry("1.125e-9", "2e-12", true),
        ];
        let column = Column { measure: None, compared: false, label: String::new(), entries };
        let expected = [
            r"$-0.5$\phantom{0} (0.1)*\phantom{0}",
            r"0.25 (0.01)\phantom{*}",
            r"$1.125\times10^{-9}$ ($2\times10^{-12}$)*",
        ];
        assert_eq!(aligned(&column), expected);
    }
}
