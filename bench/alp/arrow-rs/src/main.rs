//! arrow-rs as a writer of ALP files, and as the benchmark's peer. From this folder:
//!
//!     cargo run --release --locked --target-dir ../../../.cache/cargo -- fixtures ../../../test/fixtures
mod files;
mod timing;

use parquet::errors::Result;

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let number = |text: &str| text.parse::<usize>().expect("a whole number");
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["fixtures", folder] => files::write_fixtures(folder),
        ["make", kind, path] => files::write_benchmark(kind, path),
        ["time", path, threads, runs] => timing::time(path, number(threads), number(runs)),
        _ => panic!("usage: fixtures FOLDER | make KIND FILE | time FILE THREADS RUNS"),
    }
}
