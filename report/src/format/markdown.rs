//! The results in GitHub's Markdown.

use std::io::{self, Write};

use crate::document::{Column, Document, KEY, Table};

pub(super) fn write(document: &Document, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "## {}\n\n{}. {KEY}", escape(&document.name), escape(&document.size))?;
    if let Some(partial) = &document.partial {
        writeln!(out, "\n**{partial}**")?;
    }
    document.tables.iter().try_for_each(|table| write_table(table, out))?;
    if !document.omissions.is_empty() {
        writeln!(out, "\n{}", escape(&document.omissions.join(" ")))?;
    }
    for note in &document.notes {
        writeln!(out, "\n### {}\n", note.title)?;
        note.items.iter().try_for_each(|item| writeln!(out, "- {}", escape_block(item)))?;
    }
    writeln!(out, "\nDigest: `{}`", document.digest.replace('`', ""))
}

fn write_table(table: &Table, out: &mut impl Write) -> io::Result<()> {
    if !table.title.is_empty() {
        writeln!(out, "\n### {}", escape(&table.title))?;
    }
    // Markdown has no headings that span columns.
    let spanned = !table.spans().is_empty();
    let label = |column: &Column| match column.measure.filter(|_| spanned) {
        Some(measure) => escape(&format!("{measure}: {}", column.label)),
        None => escape(&column.label),
    };
    writeln!(out)?;
    row(out, table.stubs.iter().map(|stub| escape(stub)).chain(table.columns.iter().map(label)))?;
    let alignments = table.stubs.iter().map(|_| ":--").chain(table.columns.iter().map(|_| "--:"));
    row(out, alignments.map(String::from))?;
    for (i, stubs) in table.rows.iter().enumerate() {
        let entries = table.columns.iter().map(|column| &column.entries[i]);
        let entries = entries.map(|entry| entry.value.clone() + &entry.suffix());
        row(out, stubs.iter().cloned().chain(entries).map(|field| escape(&field)))?;
    }
    Ok(())
}

fn row(out: &mut impl Write, fields: impl Iterator<Item = String>) -> io::Result<()> {
    writeln!(out, "| {} |", fields.collect::<Vec<_>>().join(" | "))
}

/// An underscore within a word has no meaning, so `cv_ols` stays as readable as it was.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let in_word = || {
            text[..at].ends_with(char::is_alphanumeric)
                && text[at + 1..].starts_with(char::is_alphanumeric)
        };
        if "\\`*[]<>|&~$#^".contains(c) || c == '_' && !in_word() {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// At the start of a block, `-`, `+`, `1.` and `1)` would open a list.
fn escape_block(text: &str) -> String {
    let mut escaped = escape(text);
    let digits = escaped.bytes().take_while(u8::is_ascii_digit).count();
    if escaped[digits..].starts_with(['-', '+', '.', ')']) {
        escaped.insert(digits, '\\');
    }
    escaped
}
