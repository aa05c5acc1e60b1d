//! The Python package, put together from the workspace's own build. maturin would build every crate again, with other features.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{Result, build, root};

const MODULE: &str = if cfg!(windows) {
    "_native.pyd"
} else {
    "_native.abi3.so"
};

/// Builds it, and returns the folder from which `mfg` can be imported.
pub(crate) fn stage() -> Result<PathBuf> {
    let name = format!("{DLL_PREFIX}mfg_python{DLL_SUFFIX}");
    let artifacts = build(&["--lib"])?;
    let mut files = artifacts
        .iter()
        .flat_map(|artifact| artifact["filenames"].as_array().into_iter().flatten());
    let library = files.find_map(|file| file.as_str().map(Path::new).filter(|path| path.ends_with(&name)));
    let library = library.ok_or_else(|| format!("cargo did not build {name}"))?;

    let folder = root().join("target/python-package");
    let package = folder.join("mfg");
    if package.exists() {
        fs::remove_dir_all(&package)?;
    }
    copy_sources(&root().join("crates/mfg-python/python/mfg"), &package)?;
    fs::copy(library, package.join(MODULE))?;
    Ok(folder)
}

fn copy_sources(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let copy = to.join(entry.file_name());
        if entry.file_type()?.is_file() {
            fs::copy(entry.path(), copy)?;
        } else if entry.file_name() != "__pycache__" {
            copy_sources(&entry.path(), &copy)?;
        }
    }
    Ok(())
}
