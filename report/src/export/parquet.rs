//! Rows as Parquet. A row group is written column by column, so its rows wait in memory.

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, Encoding, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;
use replicarlo_common::limits;
use replicarlo_common::results::Results;
use replicarlo_common::rows::Rows;
use serde_json::Value;

use super::columns::{ERROR, Header, REPLICATE};
use crate::text;

/// The usual size of a row group, where [`limits::ROW_GROUP_BYTES`] allows it.
const GROUP_ROWS: usize = 1 << 20;
/// The values handed to the encoder at a time.
const BATCH: usize = 4096;

pub(super) struct ParquetWriter {
    writer: SerializedFileWriter<File>,
    levels: Vec<Vec<Value>>,
    key_types: Vec<Physical>,
    booleans: Vec<bool>,
    group_rows: usize,
    waiting: Group,
}

/// The rows of the next row group.
#[derive(Default)]
struct Group {
    len: usize,
    /// Each with its cell, in the order written.
    portions: Vec<(usize, Range<u64>)>,
    values: Vec<Vec<f64>>,
    /// With their rows in the group.
    errors: Vec<(usize, ByteArray)>,
    error_bytes: usize,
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
        let booleans: Vec<_> = header.outcomes.iter().map(|&(_, boolean)| boolean).collect();
        let writer = SerializedFileWriter::new(
            file,
            schema(header, &key_types)?,
            properties(header, metadata),
        )?;
        let row_bytes = size_of::<f64>() * booleans.len().max(1);
        let group_rows = (limits::ROW_GROUP_BYTES / row_bytes).clamp(1, GROUP_ROWS);
        let values = booleans.iter().map(|_| Vec::with_capacity(group_rows)).collect();
        let waiting = Group { values, ..Group::default() };
        Ok(Self { writer, levels, key_types, booleans, group_rows, waiting })
    }

    pub(super) fn write(&mut self, cell: usize, rows: &Rows, values: &[Cow<[f64]>]) -> Result<()> {
        let mut start = 0;
        while start < rows.len {
            let end = rows.len.min(start + self.group_rows - self.waiting.len);
            self.waiting.add(cell, rows, values, start..end);
            start = end;
            let Group { len, error_bytes, .. } = self.waiting;
            if len == self.group_rows || error_bytes > limits::ROW_GROUP_BYTES / 4 {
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
        let Group { len, portions, values, errors, error_bytes } = &mut self.waiting;
        let mut out = self.writer.next_row_group()?;
        for (key, physical) in self.key_types.iter().enumerate() {
            let levels = portions.iter().map(|(cell, range)| (&self.levels[*cell][key], range));
            match physical {
                Physical::BOOLEAN => level_column::<BoolType>(&mut out, levels, Value::as_bool),
                Physical::INT64 => level_column::<Int64Type>(&mut out, levels, Value::as_i64),
                Physical::DOUBLE => level_column::<DoubleType>(&mut out, levels, Value::as_f64),
                _ => level_column::<ByteArrayType>(&mut out, levels, |level| {
                    Some(text::level(level).into_bytes().into())
                }),
            }?;
        }
        let replicates = portions.drain(..).flat_map(|(_, range)| range);
        column::<Int64Type>(&mut out, replicates.map(|replicate| Some(replicate as i64)))?;
        for (values, &boolean) in values.iter_mut().zip(&self.booleans) {
            let known = values.drain(..).map(|value| (!value.is_nan()).then_some(value));
            match boolean {
                true => column::<BoolType>(&mut out, known.map(|flag| Some(flag? == 1.0))),
                false => column::<DoubleType>(&mut out, known),
            }?;
        }
        let mut errors = errors.drain(..).peekable();
        let error = |row| errors.next_if(|&(at, _)| at == row).map(|(_, text)| text);
        column::<ByteArrayType>(&mut out, (0..*len).map(error))?;
        (*len, *error_bytes) = (0, 0);
        out.close().map(drop)
    }
}

impl Group {
    fn add(&mut self, cell: usize, rows: &Rows, values: &[Cow<[f64]>], part: Range<usize>) {
        let range = rows.start + part.start as u64..rows.start + part.end as u64;
        for failure in rows.failures.iter().filter(|failure| range.contains(&failure.replicate)) {
            let row = self.len + (failure.replicate - range.start) as usize;
            self.errors.push((row, failure.text.as_str().into()));
            self.error_bytes += size_of::<(usize, ByteArray)>() + failure.text.len();
        }
        self.len += part.len();
        for (held, more) in self.values.iter_mut().zip(values) {
            held.extend_from_slice(more.get(part.clone()).unwrap_or_default());
            held.resize(self.len, f64::NAN);
        }
        self.portions.push((cell, range));
    }
}

fn level_column<'a, T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, File>,
    portions: impl Iterator<Item = (&'a Value, &'a Range<u64>)>,
    convert: fn(&Value) -> Option<T::T>,
) -> Result<()> {
    let repeat = |(level, range): (_, &Range<u64>)| {
        std::iter::repeat_n(convert(level), (range.end - range.start) as usize)
    };
    column::<T>(group, portions.flat_map(repeat))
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
    let outcomes = header.outcomes.iter().map(|(name, boolean)| {
        (name.as_str(), if *boolean { Physical::BOOLEAN } else { Physical::DOUBLE })
    });
    let columns = keys.chain([(REPLICATE, Physical::INT64)]).chain(outcomes);
    let field = |(name, physical)| {
        let field = Type::primitive_type_builder(name, physical)
            .with_repetition(Repetition::OPTIONAL)
            .with_logical_type((physical == Physical::BYTE_ARRAY).then_some(LogicalType::String));
        field.build().map(Arc::new)
    };
    let fields =
        columns.chain([(ERROR, Physical::BYTE_ARRAY)]).map(field).collect::<Result<_>>()?;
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
        .set_column_encoding(REPLICATE.into(), Encoding::DELTA_BINARY_PACKED)
        .set_column_dictionary_enabled(ERROR.into(), true);
    for key in header.grid_keys.iter().map(String::as_str) {
        properties = properties
            .set_column_dictionary_enabled(key.into(), true)
            .set_column_statistics_enabled(key.into(), EnabledStatistics::Chunk);
    }
    Arc::new(properties.build())
}
