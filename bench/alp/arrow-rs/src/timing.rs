//! Times arrow-rs's column readers, which its Arrow reader is built on. They fill vectors that are used again in each
//! run, as `readInto` fills its target.
use std::{fs, fs::File, thread, time::Instant};

use parquet::basic::Type;
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{DataType, DoubleType, FloatType};
use parquet::errors::Result;
use parquet::file::reader::{FileReader, SerializedFileReader};

fn open(path: &str) -> Result<SerializedFileReader<File>> {
    SerializedFileReader::new(File::open(path)?)
}

/// Each thread opens the file, because the clones of one `File` would share a position.
fn read_columns<T: DataType>(path: &str, first: usize, columns: &mut [Vec<T::T>]) -> Result<()> {
    let file = open(path)?;
    for (i, values) in columns.iter_mut().enumerate() {
        values.clear();
        for group in 0..file.num_row_groups() {
            let mut reader = get_typed_column_reader::<T>(file.get_row_group(group)?.get_column_reader(first + i)?);
            while reader.read_records(1 << 30, None, None, values)?.0 > 0 {}
        }
    }
    Ok(())
}

fn peak_mib() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kib: f64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kib / 1024.0)
}

fn time_as<T: DataType<T: Copy + Into<f64>>>(path: &str, count: usize, threads: usize, runs: usize) {
    let mut columns = vec![Vec::new(); count];
    let share = count.div_ceil(threads);
    let mut run = || {
        let start = Instant::now();
        thread::scope(|scope| {
            for (i, part) in columns.chunks_mut(share).enumerate() {
                scope.spawn(move || read_columns::<T>(path, i * share, part).expect("a readable file"));
            }
        });
        start.elapsed().as_secs_f64() * 1000.0
    };
    let calls: Vec<f64> = (0..runs).map(|_| run()).collect();
    let peak = peak_mib().expect("a peak in /proc/self/status");
    let sum: f64 = columns.iter().flatten().map(|&value: &T::T| value.into()).sum();
    println!(r#"{{"sum":{sum},"calls":{calls:?},"peakMiB":{peak}}}"#);
}

/// Prints the sum of all values, the milliseconds of each run, and the peak memory.
pub fn time(path: &str, threads: usize, runs: usize) -> Result<()> {
    let schema = open(path)?.metadata().file_metadata().schema_descr_ptr();
    match schema.column(0).physical_type() {
        Type::FLOAT => time_as::<FloatType>(path, schema.num_columns(), threads, runs),
        _ => time_as::<DoubleType>(path, schema.num_columns(), threads, runs),
    }
    Ok(())
}
