//! Writes the tests' fixtures and the benchmark's files.
use std::{fs::File, sync::Arc};

use parquet::basic::{Compression, Encoding};
use parquet::data_type::{DataType, DoubleType, FloatType};
use parquet::errors::Result;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder, WriterVersion};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

fn create(path: &str, fields: &str, properties: WriterPropertiesBuilder) -> Result<SerializedFileWriter<File>> {
    let schema = parse_message_type(&format!("message schema {{ {fields} }}"))?;
    let properties = properties.set_dictionary_enabled(false).set_encoding(Encoding::ALP).build();
    SerializedFileWriter::new(File::create(path)?, Arc::new(schema), Arc::new(properties))
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<File>,
    values: impl Iterator<Item = T::T>,
    definitions: Option<&[i16]>,
    repetitions: Option<&[i16]>,
) -> Result<()> {
    let mut column = group.next_column()?.expect("a column of the schema");
    column.typed::<T>().write_batch(&values.collect::<Vec<_>>(), definitions, repetitions)?;
    column.close()
}

/// NaNs with payloads, quiet and signalling, -0, the infinities, the least subnormal and the greatest finite value.
const ODD_FLOATS: [u32; 7] = [0x7fc01234, 0xff800001, 0x80000000, 0x7f800000, 0xff800000, 1, 0x7f7fffff];
const ODD_DOUBLES: [u64; 7] =
    [0x7ff8000000001234, 0xfff0000000000001, 1 << 63, 0x7ff << 52, 0xfff << 52, 1, 0x7fefffffffffffff];

/// test/format/alp.test.js repeats these formulas.
pub fn write_fixtures(folder: &str) -> Result<()> {
    let fields = "required float f32; required double f64; required float odd32; required double odd64;
        optional double sparse; required double large;
        required group list (LIST) { repeated group list { required float element; } }";
    let price = |i: usize| ((i * 7919 % 1009) as f64 - 300.0) / 100.0;
    for (name, version, codec) in [
        ("v1", WriterVersion::PARQUET_1_0, Compression::UNCOMPRESSED),
        ("v2", WriterVersion::PARQUET_2_0, Compression::SNAPPY),
    ] {
        let properties = WriterProperties::builder()
            .set_writer_version(version)
            .set_compression(codec)
            .set_write_batch_size(100)
            .set_data_page_row_count_limit(2100);
        let mut writer = create(&format!("{folder}/arrow-rs-alp-{name}.parquet"), fields, properties)?;
        for rows in [0..2300, 2300..2403] {
            let rows = || rows.clone();
            let mut group = writer.next_row_group()?;
            write_column::<FloatType>(&mut group, rows().map(|i| price(i) as f32), None, None)?;
            write_column::<DoubleType>(&mut group, rows().map(price), None, None)?;
            let odd = rows().map(|i| if i % 31 == 0 { f32::from_bits(ODD_FLOATS[i % 7]) } else { (i % 4) as f32 });
            write_column::<FloatType>(&mut group, odd, None, None)?;
            let odd = rows().map(|i| if i % 31 == 0 { f64::from_bits(ODD_DOUBLES[i % 7]) } else { 2.5 });
            write_column::<DoubleType>(&mut group, odd, None, None)?;
            // The last row group has only nulls.
            let is_present = |i: &usize| i % 5 != 0 && *i < 2300;
            let definitions: Vec<i16> = rows().map(|i| is_present(&i) as i16).collect();
            write_column::<DoubleType>(&mut group, rows().filter(is_present).map(price), Some(&definitions), None)?;
            let large = rows().map(|i| (i % 16) as f64 * 1024.0 - 2f64.powi(60));
            write_column::<DoubleType>(&mut group, large, None, None)?;
            // Row `i` has `i % 4` elements.
            let levels = || rows().flat_map(|i| (0..(i % 4).max(1)).map(move |j| ((i % 4 > 0) as i16, (j > 0) as i16)));
            let (definitions, repetitions): (Vec<_>, Vec<_>) = levels().unzip();
            let elements = rows().flat_map(|i| (0..i % 4).map(move |j| ((i + j) % 50) as f32 / 2.0));
            write_column::<FloatType>(&mut group, elements, Some(&definitions), Some(&repetitions))?;
            group.close()?;
        }
        writer.close()?;
    }
    Ok(())
}

/// Eight columns of 2,000,000 random prices below 10,000, with two decimals, in two row groups.
pub fn write_benchmark(kind: &str, path: &str) -> Result<()> {
    let physical_type = if kind == "floats" { "float" } else { "double" };
    let fields: String = (0..8).map(|i| format!("required {physical_type} c{i};")).collect();
    let mut writer = create(path, &fields, WriterProperties::builder())?;
    let mut state = 1u64;
    let mut next = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        let price = ((state >> 40) % 1_000_000) as f64 / 100.0;
        if kind == "exceptions" && (state >> 24) % 20 == 0 { price.sqrt() } else { price }
    };
    for _ in 0..2 {
        let mut group = writer.next_row_group()?;
        for _ in 0..8 {
            let values = (0..1_000_000).map(|_| next());
            match kind {
                "floats" => write_column::<FloatType>(&mut group, values.map(|value| value as f32), None, None)?,
                _ => write_column::<DoubleType>(&mut group, values, None, None)?,
            }
        }
        group.close()?;
    }
    writer.close().map(drop)
}
