//! The results as plain text.

use std::io::{self, Write};

use crate::document::{Document, GAP, KEY, Table, WIDTH};
use crate::text::{self, elide, printable_line};

/// Names are not shortened to less than this.
const NARROWEST_NAME: usize = 8;

/// A plain table with its columns aligned, a line to each row. Control characters are escaped.
pub fn text_table(header: &[&str], rows: &[Vec<String>]) -> String {
    let mut lines = vec![header.iter().map(|name| printable_line(name)).collect::<Vec<_>>()];
    lines.extend(rows.iter().map(|row| row.iter().map(|field| printable_line(field)).collect()));
    let columns = lines.iter().map(Vec::len).max().unwrap_or(0);
    let width = |j: usize| text::widest(lines.iter().filter_map(|line| line.get(j)));
    let widths: Vec<_> = (0..columns).map(width).collect();
    lines.iter().map(|fields| line(fields, &widths) + "\n").collect()
}

pub(super) fn write(document: &Document, out: &mut impl Write) -> io::Result<()> {
    paragraph(out, "", &format!("{}: {}", document.name, document.size))?;
    document.partial.iter().try_for_each(|partial| paragraph(out, "", partial))?;
    for table in &document.tables {
        writeln!(out)?;
        write_table(table, out)?;
    }
    if !document.tables.is_empty() {
        writeln!(out, "\n{KEY}")?;
    }
    document.omissions.iter().try_for_each(|omission| paragraph(out, "", omission))?;
    for note in &document.notes {
        writeln!(out, "\n{}", note.title)?;
        note.items.iter().try_for_each(|item| paragraph(out, "- ", item))?;
    }
    let partial = if document.partial.is_some() { " (partial)" } else { "" };
    writeln!(out, "\nDigest{partial}: {}", document.digest)
}

fn paragraph(out: &mut impl Write, bullet: &str, text: &str) -> io::Result<()> {
    let indent = bullet.len();
    for (i, line) in text::wrap(text, WIDTH - indent).into_iter().enumerate() {
        writeln!(out, "{:indent$}{line}", if i == 0 { bullet } else { "" })?;
    }
    Ok(())
}

fn write_table(table: &Table, out: &mut impl Write) -> io::Result<()> {
    if !table.title.is_empty() {
        paragraph(out, "", &table.title)?;
    }
    let entries: Vec<_> = table.columns.iter().map(|column| column.aligned()).collect();
    let widths = widths(table, &entries);
    let (stub_widths, mut column_widths) = widths.split_at(table.stubs.len());
    let spans = table.spans();
    if !spans.is_empty() {
        let mut fields: Vec<_> = stub_widths.iter().map(|&width| " ".repeat(width)).collect();
        for (measure, columns) in spans {
            let spanned = column_widths.split_off(..columns).unwrap_or_default();
            let width = total(spanned);
            fields.push(format!("{:-^width$}", elide(&format!(" {measure} "), width)));
        }
        writeln!(out, "{}", fields.join(&" ".repeat(GAP)))?;
    }
    let labels = table.columns.iter().map(|column| &column.label);
    writeln!(out, "{}", line(&table.stubs.iter().chain(labels).collect::<Vec<_>>(), &widths))?;
    writeln!(out, "{}", line(&widths.iter().map(|&w| "-".repeat(w)).collect::<Vec<_>>(), &widths))?;
    for i in 0..table.rows.len() {
        let mut fields = table.sparse_row(i);
        fields.extend(entries.iter().map(|column| column[i].as_str()));
        writeln!(out, "{}", line(&fields, &widths))?;
    }
    Ok(())
}

/// The width of each stub and column. If they are too wide together, names give way; figures never.
fn widths(table: &Table, entries: &[Vec<String>]) -> Vec<usize> {
    let mut widths = table.stub_widths();
    let mut least = vec![NARROWEST_NAME; widths.len()];
    for (column, entries) in table.columns.iter().zip(entries) {
        let figures = text::widest(entries.first());
        widths.push(figures.max(text::width(&column.label)));
        least.push(figures.max(NARROWEST_NAME));
    }
    let mut end = table.stubs.len();
    for (measure, columns) in table.spans() {
        end += columns;
        let heading = text::width(&format!(" {measure} "));
        widths[end - 1] += heading.saturating_sub(total(&widths[end - columns..end]));
    }
    for _ in WIDTH..total(&widths) {
        let yielding = widths.iter_mut().zip(&least).filter(|(width, least)| **width > **least);
        yielding.map(|(width, _)| width).max().into_iter().for_each(|widest| *widest -= 1);
    }
    widths
}

fn total(widths: &[usize]) -> usize {
    widths.iter().map(|width| width + GAP).sum::<usize>().saturating_sub(GAP)
}

fn line(fields: &[impl AsRef<str>], widths: &[usize]) -> String {
    let mut line = String::new();
    for (field, &width) in fields.iter().zip(widths) {
        let field = elide(field.as_ref(), width);
        line += &field;
        line += &" ".repeat((width + GAP).saturating_sub(text::width(&field)));
    }
    line.trim_end().into()
}
