//! Builds every file of `models/` into the crate.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let root = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("cargo sets it"));
    // `models` is a link, which packaging follows; a checkout without links has only the original.
    let folder = [root.join("models"), root.join("../../models")]
        .into_iter()
        .find(|path| path.is_dir());
    let folder = folder.ok_or_else(|| io::Error::other("the `models` folder is missing"))?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut paths = fs::read_dir(&folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort_by(|a, b| a.file_stem().cmp(&b.file_stem()));
    let mut table = String::new();
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        writeln!(table, "({name:?}, include_str!({path:?})),").map_err(io::Error::other)?;
    }
    fs::write(
        Path::new(&env::var_os("OUT_DIR").expect("cargo sets it")).join("bundled.rs"),
        format!("&[{table}]"),
    )
}
