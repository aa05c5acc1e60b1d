//! Turns `$...$` and `$$...$$` into MathML, which browsers show with no script.

use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};

use crate::common::Result;

/// What opens and closes code or mathematics. Each comes before those that it starts with.
const MARKS: [&str; 4] = ["```", "`", "$$", "$"];

/// `text` with its mathematics converted. Code is left alone.
pub(super) fn convert(mut text: &str) -> Result<String> {
    let converter = LatexToMathML::new(MathCoreConfig::default()).map_err(|error| format!("{error:?}"))?;
    let mut converted = String::new();
    while let Some(start) = text.find(['`', '$']) {
        let (prose, marked) = text.split_at(start);
        let mark = MARKS.into_iter().find(|mark| marked.starts_with(mark)).unwrap_or("$");
        let Some((inside, rest)) = marked[mark.len()..].split_once(mark) else {
            let line = marked.lines().next().unwrap_or("");
            return Err(format!("a {mark} is never closed: {line}").into());
        };
        converted += prose;
        converted += &match mark {
            "$$" => mathml(&converter, inside, MathDisplay::Block)?,
            "$" => mathml(&converter, inside, MathDisplay::Inline)?,
            _ => format!("{mark}{inside}{mark}"),
        };
        text = rest;
    }
    Ok(converted + text)
}

fn mathml(converter: &LatexToMathML, latex: &str, display: MathDisplay) -> Result<String> {
    let converted = converter.convert_with_local_state(latex, display);
    let mathml = converted.map_err(|error| format!("in {latex}: {error}"))?.mathml;
    // The macron is too short to see over a capital.
    let mathml = mathml.replace('¯', "‾");
    // Markdown would read these as its own marks.
    Ok(mathml
        .replace('*', "&#42;")
        .replace('_', "&#95;")
        .replace('|', "&#124;")
        .replace('[', "&#91;")
        .replace('\n', " "))
}

#[cfg(test)]
mod tests {
    #[test]
    fn mathematics_is_converted_and_code_is_not() {
        let converted = super::convert("`$schema` and $x_1$").unwrap();
        assert!(converted.starts_with("`$schema` and <math") && converted.contains("<msub>"));
        assert!(super::convert(r"$\nosuchcommand$").is_err());
    }
}
