//! NumPy's `.npy` files.

use std::io::{self, BufReader, Read, Write};

use npyz::{DType, Deserialize, NpyFile, Order, TypeChar, WriteOptions, WriterBuilder};

/// The magic word, the version, and two bytes for the length of the description that follows.
const PREAMBLE: usize = 10;

// A plain array's description is short, has one pair of braces and one of brackets, and sizes that cannot overflow.
const MOST_DESCRIPTION: usize = 512;
const MOST_BRACKETS: usize = 2;
const MOST_DIGITS: usize = 19;

/// Writes an array of `f64`, the last index changing fastest.
pub fn write(file: &mut dyn Write, shape: &[usize], values: impl Iterator<Item = f64>) -> io::Result<()> {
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
pub fn read(file: impl Read, shape: &[usize]) -> io::Result<Vec<f64>> {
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

/// The shape and the entries, the last index changing fastest, of an array of any real type and at most `most` entries.
pub fn read_any(file: impl Read, most: usize) -> io::Result<(Vec<usize>, Vec<f64>)> {
    let mut file = BufReader::new(file);
    let header = read_header(&mut file)?;
    let array = NpyFile::new(header.chain(file))?;
    if array.len() > most as u64 {
        return Err(io::Error::other(format!(
            "the array is over the limit of {most} entries"
        )));
    }
    let shape: Vec<usize> = array.shape().iter().map(|&length| length as usize).collect();
    let strides: Vec<usize> = array.strides().iter().map(|&stride| stride as usize).collect();
    let is_in_order = array.order() == Order::C;
    let stored = as_reals(array)?;
    if is_in_order {
        return Ok((shape, stored));
    }
    let entry = |mut place: usize| {
        let mut stored_place = 0;
        for (length, stride) in shape.iter().zip(&strides).rev() {
            stored_place += place % length * stride;
            place /= length;
        }
        stored[stored_place]
    };
    let entries = (0..stored.len()).map(entry).collect();
    Ok((shape, entries))
}

/// The entries in the order of the file.
fn as_reals<R: Read>(array: NpyFile<R>) -> io::Result<Vec<f64>> {
    fn convert<T: Deserialize>(array: NpyFile<impl Read>, to_real: fn(T) -> f64) -> io::Result<Vec<f64>> {
        Ok(array.into_vec()?.into_iter().map(to_real).collect())
    }
    let dtype = array.dtype();
    let refusal = || io::Error::other(format!("the array holds the type {}", dtype.descr()));
    let DType::Plain(plain) = &dtype else {
        return Err(refusal());
    };
    match (plain.type_char(), plain.size_field()) {
        (TypeChar::Float, 8) => array.into_vec(),
        (TypeChar::Float, 4) => convert::<f32>(array, f64::from),
        (TypeChar::Int, 8) => convert(array, |whole: i64| whole as f64),
        (TypeChar::Int, 4) => convert::<i32>(array, f64::from),
        (TypeChar::Int, 2) => convert::<i16>(array, f64::from),
        (TypeChar::Int, 1) => convert::<i8>(array, f64::from),
        (TypeChar::Uint, 8) => convert(array, |whole: u64| whole as f64),
        (TypeChar::Uint, 4) => convert::<u32>(array, f64::from),
        (TypeChar::Uint, 2) => convert::<u16>(array, f64::from),
        (TypeChar::Uint, 1) => convert::<u8>(array, f64::from),
        (TypeChar::Bool, 1) => convert::<bool>(array, f64::from),
        _ => Err(refusal()),
    }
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
