//! Where a strategy puts its files: into a result folder, or only its arrays into memory.

use mfg_report::Draft;

use crate::error::Result;

/// The content of a NumPy file.
pub(crate) struct ArrayFile {
    pub(crate) name: String,
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

pub(crate) enum Shelf<'a> {
    Folder(&'a mut Draft),
    Memory(&'a mut Vec<ArrayFile>),
}

impl Shelf<'_> {
    /// Adds an array, whose last index changes fastest.
    pub(crate) fn array(&mut self, name: &str, shape: &[usize], values: impl Iterator<Item = f64>) -> Result<()> {
        match self {
            Self::Folder(draft) => draft.write_array(name, shape, values)?,
            Self::Memory(files) => {
                let mut all = Vec::with_capacity(shape.iter().product());
                all.extend(values);
                files.push(ArrayFile {
                    name: name.into(),
                    shape: shape.into(),
                    values: all,
                });
            }
        }
        Ok(())
    }

    /// Adds a file of any other sort.
    pub(crate) fn file(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        if let Self::Folder(draft) = self {
            draft.write(name, |file| file.write_all(bytes))?;
        }
        Ok(())
    }
}
