//! Lines as Parquet. A row group is written column by column, so its rows wait in memory.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, Encoding, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;
use replicarlo_common::limits;
use replicarlo_common::results::Results;
use serde_json::Value;

use super::lines::{Column, Header, Holds, Lines, REPLICATE};
use crate::text;

/// The usual size of a row group, where [`limits::ROW_GROUP_BYTES`] allows it.
const GROUP_ROWS: usize = 1 << 20;
/// The values handed to the encoder at a time.
const BATCH: usize = 4096;

pub(super) struct ParquetWriter {
    writer: SerializedFileWriter<File>,
    levels: Vec<Vec<Value>>,
    key_types: Vec<Physical>,
    holds: Vec<Holds>,
    group_rows: usize,
    waiting: Group,
}

/// The rows of the next row group.
#[derive(Default)]
struct Group {
    len: usize,
    /// Each cell with its number of rows, in the order written.
    cells: Vec<(usize, usize)>,
    replicates: Vec<i64>,
    /// By column. Of these two, each column uses one.
    numbers: Vec<Vec<f64>>,
    texts: Vec<Vec<(usize, Arc<str>)>>,
    text_bytes: usize,
}

impl ParquetWriter {
    pub(super) fn new(
        file: File,
        header: &Header,
        levels: Vec<Vec<Value>>,
        metadata: Vec<KeyValue>,
    ) -> Result<Self> {
        let keys = 0..header.grid_keys.len();
        let key_types: Vec<_> = keys.map(|key| key_type(&levels, key)).collect();
        let holds: Vec<_> = header.columns.iter().map(|&(_, holds)| holds).collect();
        let writer = SerializedFileWriter::new(
            file,
            schema(header, &key_types)?,
            properties(header, metadata),
        )?;
        let numeric = holds.iter().filter(|&&holds| holds != Holds::Texts).count();
        let row_bytes = size_of::<f64>() * numeric.max(1);
        let group_rows = (limits::ROW_GROUP_BYTES / row_bytes).clamp(1, GROUP_ROWS);
        let room =
            |&holds: &Holds| Vec::with_capacity(if holds == Holds::Texts { 0 } else { group_rows });
        let (numbers, texts) = (holds.iter().map(room).collect(), vec![Vec::new(); holds.len()]);
        let waiting = Group { numbers, texts, ..Group::default() };
        Ok(Self { writer, levels, key_types, holds, group_rows, waiting })
    }

    pub(super) fn write(&mut self, cell: usize, lines: &Lines) -> Result<()> {
        let mut start = 0;
        while start < lines.len() {
            let end = lines.len().min(start + self.group_rows - self.waiting.len);
            self.waiting.add(cell, lines, start..end);
            start = end;
            let Group { len, text_bytes, .. } = self.waiting;
            if len == self.group_rows || text_bytes > limits::ROW_GROUP_BYTES / 4 {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        if self.waiting.len > 0 {
            self.flush()?;
        }
        self.writer.close().map(drop)
    }

    fn flush(&mut self) -> Result<()> {
        let Group { len, cells, replicates, numbers, texts, text_bytes } = &mut self.waiting;
        let mut out = self.writer.next_row_group()?;
        for (key, physical) in self.key_types.iter().enumerate() {
            let levels = cells.iter().map(|&(cell, rows)| (&self.levels[cell][key], rows));
            match physical {
                Physical::BOOLEAN => level_column::<BoolType>(&mut out, levels, Value::as_bool),
                Physical::INT64 => level_column::<Int64Type>(&mut out, levels, Value::as_i64),
                Physical::DOUBLE => level_column::<DoubleType>(&mut out, levels, Value::as_f64),
                _ => level_column::<ByteArrayType>(&mut out, levels, |level| {
                    Some(text::level(level).into_bytes().into())
                }),
            }?;
        }
        column::<Int64Type>(&mut out, replicates.drain(..).map(Some))?;
        for ((numbers, texts), holds) in numbers.iter_mut().zip(texts).zip(&self.holds) {
            let known = numbers.drain(..).map(|value| (!value.is_nan()).then_some(value));
            let mut texts = texts.drain(..).peekable();
            let text = |row| texts.next_if(|&(at, _)| at == row).map(|(_, text)| (&*text).into());
            match holds {
                Holds::Numbers => column::<DoubleType>(&mut out, known),
                Holds::Booleans => column::<BoolType>(&mut out, known.map(|x| Some(x? == 1.0))),
                Holds::Texts => column::<ByteArrayType>(&mut out, (0..*len).map(text)),
            }?;
        }
        cells.clear();
        (*len, *text_bytes) = (0, 0);
        out.close().map(drop)
    }
}

impl Group {
    fn add(&mut self, cell: usize, lines: &Lines, part: Range<usize>) {
        let first = self.len;
        self.len += part.len();
        self.cells.push((cell, part.len()));
        self.replicates.extend(part.clone().map(|line| lines.replicate(line) as i64));
        for (place, column) in lines.columns.iter().enumerate() {
            match column {
                Column::Numbers(more) => {
                    self.numbers[place].extend(more.get(part.clone()).unwrap_or_default());
                    self.numbers[place].resize(self.len, f64::NAN);
                }
                Column::Texts(more) => {
                    for (line, text) in more.iter().filter(|(line, _)| part.contains(line)) {
                        self.texts[place].push((first + line - part.start, text.clone()));
                        self.text_bytes += size_of::<(usize, Arc<str>)>() + text.len();
                    }
                }
            }
        }
    }
}

fn level_column<'a, T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, File>,
    cells: impl Iterator<Item = (&'a Value, usize)>,
    convert: fn(&Value) -> Option<T::T>,
) -> Result<()> {
    column::<T>(group, cells.flat_map(|(level, rows)| std::iter::repeat_n(convert(level), rows)))
}

/// Writes the next column of `group`.
fn column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, File>,
    mut items: impl Iterator<Item = Option<T::T>>,
) -> Result<()> {
    let beyond = || ParquetError::General("more columns than the schema has".into());
    let mut writer = group.next_column()?.ok_or_else(beyond)?;
    let (mut values, mut present) = (Vec::new(), Vec::new());
    loop {
        for item in items.by_ref().take(BATCH) {
            present.push(i16::from(item.is_some()));
            values.extend(item);
        }
        if present.is_empty() {
            return writer.close();
        }
        writer.typed::<T>().write_batch(&values, Some(&present), None)?;
        values.clear();
        present.clear();
    }
}

/// The narrowest type that holds every level of a grid key.
fn key_type(levels: &[Vec<Value>], key: usize) -> Physical {
    let all = |test: fn(&Value) -> bool| levels.iter().all(|levels| test(&levels[key]));
    match () {
        () if all(Value::is_boolean) => Physical::BOOLEAN,
        () if all(Value::is_i64) => Physical::INT64,
        () if all(Value::is_number) => Physical::DOUBLE,
        () => Physical::BYTE_ARRAY,
    }
}

fn schema(header: &Header, key_types: &[Physical]) -> Result<Arc<Type>> {
    let keys = header.grid_keys.iter().map(String::as_str).zip(key_types.iter().copied());
    let physical = |holds| match holds {
        Holds::Numbers => Physical::DOUBLE,
        Holds::Booleans => Physical::BOOLEAN,
        Holds::Texts => Physical::BYTE_ARRAY,
    };
    let others = header.columns.iter().map(|(name, holds)| (name.as_str(), physical(*holds)));
    let columns = keys.chain([(REPLICATE, Physical::INT64)]).chain(others);
    let field = |(name, physical)| {
        let field = Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type((physical == Physical::BYTE_ARRAY).then_some(LogicalType::String));
        field.build().map(Arc::new)
    };
    let fields = columns.map(field).collect::<Result<_>>()?;
    Type::group_type_builder("rows").with_fields(fields).build().map(Arc::new)
}

/// The system's own error, if `error` only wraps one.
pub(super) fn io_error(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => io::Error::other(cause),
        other => other.into(),
    }
}

/// What the file says about its run.
pub(super) fn metadata(experiment: &str, results: &Results) -> Vec<KeyValue> {
    let pairs = [
        ("experiment", experiment.into()),
        ("seed", results.seed.to_string()),
        ("digest", results.digest.clone()),
        ("complete", results.complete().to_string()),
    ];
    pairs.map(|(key, value)| KeyValue::new(format!("replicarlo.{key}"), value)).into()
}

fn properties(header: &Header, metadata: Vec<KeyValue>) -> Arc<WriterProperties> {
    // Random numbers gain nothing from dictionaries or statistics, which would swell the footer.
    let mut properties = WriterProperties::builder()
        .set_key_value_metadata(Some(metadata))
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true)
        .set_column_encoding(REPLICATE.into(), Encoding::DELTA_BINARY_PACKED);
    for (name, _) in header.columns.iter().filter(|&&(_, holds)| holds == Holds::Texts) {
        properties = properties.set_column_dictionary_enabled(name.as_str().into(), true);
    }
    for key in header.grid_keys.iter().map(String::as_str) {
        properties = properties
            .set_column_dictionary_enabled(key.into(), true)
            .set_column_statistics_enabled(key.into(), EnabledStatistics::Chunk);
    }
    Arc::new(properties.build())
}
