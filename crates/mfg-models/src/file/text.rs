//! Reading text in the encodings that editors save.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The largest model or TNTP file.
const MOST_BYTES: u64 = 64 << 20;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Programs for DOS end a file with this.
const END_OF_FILE: char = '\u{1a}';

/// The text of the file at `path`, with `\n` for every line end; or else the fault and its mend.
pub(crate) fn read_text(path: &Path) -> Result<String, String> {
    let too_large = || {
        format!(
            "the file is over the limit of {} MB; check that it is the right one",
            MOST_BYTES >> 20
        )
    };
    let unreadable = |error| describe_unreadable(path, &error);
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > MOST_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    // A pipe or a device has no length to check beforehand.
    let length = file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if length as u64 > MOST_BYTES {
        return Err(too_large());
    }
    decode(&bytes)
}

/// What `error` says of the file at `path`, and the mend.
pub(super) fn describe_unreadable(path: &Path, error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file; check the path".to_string(),
        _ if path.is_dir() => "this is a folder; give the path of a file".to_string(),
        _ => format!("the file cannot be read ({error}); check its permissions"),
    }
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        // Our formats begin with an ASCII character, which UTF-16 pads with a zero.
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'));
    let text = text.ok_or("the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")?;
    Ok(text
        .trim_start_matches(BYTE_ORDER_MARK)
        .trim_end_matches(END_OF_FILE)
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "{\r\n\"é€\"}";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [
            [b"\xef\xbb\xbf", text.as_bytes()].concat(),
            [b"\xff\xfe", &little[..]].concat(),
            [b"\xfe\xff", &big[..]].concat(),
        ];
        for bytes in marked
            .into_iter()
            .chain([text.into(), little, big, b"{\r\"\xe9\x80\"}".to_vec()])
        {
            assert_eq!(decode(&bytes).unwrap(), "{\n\"é€\"}");
        }
        assert!(decode(b"\x89PNG\0\0\0").unwrap_err().contains("not text"));
    }
}
