//! The results as LaTeX to `\input`, which needs only the `booktabs` package.

use std::io::{self, Write};

use crate::document::rounding::Entry;
use crate::document::{Document, KEY, Table};

/// A float cannot break across pages, so longer tables are continued in another.
const ROWS_PER_PAGE: usize = 48;

pub(super) fn write(document: &Document, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, r"% Needs \usepackage{{booktabs}}.")?;
    document.omissions.iter().try_for_each(|omission| writeln!(out, "% {omission}"))?;
    let partial = document.partial.as_ref().map(|text| format!(r" \textbf{{{text}}}"));
    let partial = partial.unwrap_or_default();
    let run = escape(&format!("{}: {}.", document.name, document.size));
    for table in &document.tables {
        let title = Some(escape(&table.title) + ". ").filter(|_| !table.title.is_empty());
        let caption = format!("{}{run}{partial} {KEY}", title.unwrap_or_default());
        for page in 0..table.rows.len().div_ceil(ROWS_PER_PAGE) {
            let continued = if page > 0 { " (Continued.)" } else { "" };
            let part = table.with_rows(|i| i / ROWS_PER_PAGE == page);
            write_table(&part, &format!("{caption}{continued}"), out)?;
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

fn write_table(table: &Table, caption: &str, out: &mut impl Write) -> io::Result<()> {
    let alignments = "l".repeat(table.stubs.len()) + &"r".repeat(table.columns.len());
    writeln!(out, "\n\\begin{{table}}[htbp]\n\\centering\n\\caption{{{caption}}}")?;
    writeln!(out, "\\footnotesize\n\\setlength{{\\tabcolsep}}{{4pt}}")?;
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
    for i in 0..table.rows.len() {
        let entries = table.columns.iter().map(|column| entry(&column.entries[i]));
        row(out, table.sparse_row(i).into_iter().map(escape).chain(entries))?;
    }
    writeln!(out, "\\bottomrule\n\\end{{tabular}}\n\\end{{table}}")
}

fn row(out: &mut impl Write, fields: impl Iterator<Item = String>) -> io::Result<()> {
    writeln!(out, r"{} \\", fields.collect::<Vec<_>>().join(" & "))
}

fn entry(entry: &Entry) -> String {
    let number = |text: &str| match text.split_once('e') {
        _ if entry.is_absent() => "--".into(),
        Some((mantissa, exponent)) => format!(r"${mantissa}\times10^{{{exponent}}}$"),
        None if text.starts_with(['-', 'I']) => format!("${}$", text.replace("Inf", r"\infty")),
        None => text.to_string(),
    };
    let mcse = entry.mcse.as_ref().map(|mcse| format!(" ({})", number(mcse))).unwrap_or_default();
    number(&entry.value) + &mcse + if entry.short { r"\rlap{*}" } else { "" }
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
            _ => escaped.push(c),
        }
    }
    escaped
}
