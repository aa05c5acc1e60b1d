//! NumPy arrays of `f64`.

use std::io::{self, BufReader, Read, Write};

use npyz::{NpyFile, Order, WriteOptions, WriterBuilder};

/// The magic word, the version, and two bytes for the length of the description that follows.
const PREAMBLE: usize = 10;

// A plain array's description is short, has one pair of braces and one of brackets, and sizes that cannot overflow.
const MOST_DESCRIPTION: usize = 512;
const MOST_BRACKETS: usize = 2;
const MOST_DIGITS: usize = 19;

pub(crate) fn write(file: &mut dyn Write, shape: &[usize], values: impl Iterator<Item = f64>) -> io::Result<()> {
    let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
    // A buffer of a known type keeps the write of each number from being a virtual call.
    let mut buffer = io::BufWriter::new(file);
    let mut writer = WriteOptions::new()
        .default_dtype()
        .shape(&shape)
        .writer(&mut buffer)
        .begin_nd()?;
    writer.extend(values)?;
    writer.finish()?;
    buffer.flush()
}

/// Reads an array whose shape must be `shape`; that is checked before anything is allocated.
pub(crate) fn read(file: impl Read, shape: &[usize]) -> io::Result<Vec<f64>> {
    let mut file = BufReader::new(file);
    let header = read_header(&mut file)?;
    let array = NpyFile::new(header.chain(file))?;
    let has_shape = array
        .shape()
        .iter()
        .copied()
        .eq(shape.iter().map(|&length| length as u64));
    if !has_shape || array.order() != Order::C {
        return Err(io::Error::other(format!(
            "the array has shape {:?}, but the model needs {shape:?} in C order",
            array.shape()
        )));
    }
    array.into_vec()
}

/// The header's bytes, if it is short and flat: the library's parser has no limit of its own.
fn read_header(file: &mut impl Read) -> io::Result<io::Cursor<Vec<u8>>> {
    let mut header = vec![0; PREAMBLE];
    file.read_exact(&mut header)?;
    let length = usize::from(u16::from_le_bytes([header[8], header[9]]));
    let refusal = || io::Error::other("this is not a plain array in NumPy's format 1");
    if !header.starts_with(b"\x93NUMPY\x01") || length > MOST_DESCRIPTION {
        return Err(refusal());
    }
    header.resize(PREAMBLE + length, 0);
    file.read_exact(&mut header[PREAMBLE..])?;
    let brackets = header[PREAMBLE..].iter().filter(|byte| b"([{".contains(byte)).count();
    let digits = header[PREAMBLE..].iter().filter(|byte| byte.is_ascii_digit()).count();
    if brackets > MOST_BRACKETS || digits > MOST_DIGITS {
        Err(refusal())
    } else {
        Ok(io::Cursor::new(header))
    }
}
