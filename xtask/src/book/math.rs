//! An mdBook preprocessor that turns `$...$` and `$$...$$` into MathML, which browsers show with no script or font to fetch.

use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};
use serde_json::Value;

use crate::Result;

pub(crate) fn preprocess(arguments: &[String]) -> Result<()> {
    // With arguments, mdBook only asks whether a renderer is supported.
    if arguments.is_empty() {
        let (_, mut book): (Value, Value) = serde_json::from_reader(std::io::stdin().lock())?;
        convert_chapters(&mut book)?;
        println!("{book}");
    }
    Ok(())
}

fn convert_chapters(tree: &mut Value) -> Result<()> {
    if let Some(Value::String(content)) = tree.get_mut("content") {
        *content = convert(content)?;
    }
    match tree {
        Value::Array(items) => items.iter_mut().try_for_each(convert_chapters),
        Value::Object(members) => members.values_mut().try_for_each(convert_chapters),
        _ => Ok(()),
    }
}

/// `text` with its mathematics converted. Code is left alone.
fn convert(mut text: &str) -> Result<String> {
    let (converter, mut converted) = (
        LatexToMathML::new(MathCoreConfig::default()).map_err(|error| format!("{error:?}"))?,
        String::new(),
    );
    while let Some(start) = text.find(['`', '$']) {
        let mark = ["```", "`", "$$", "$"]
            .into_iter()
            .find(|mark| text[start..].starts_with(mark))
            .unwrap_or("$");
        let (inside, rest) = text[start + mark.len()..].split_once(mark).ok_or_else(|| {
            format!(
                "a {mark} is never closed: {}",
                text[start..].lines().next().unwrap_or("")
            )
        })?;
        converted += &text[..start];
        if mark.starts_with('`') {
            converted += &format!("{mark}{inside}{mark}");
        } else {
            let display = if mark == "$$" {
                MathDisplay::Block
            } else {
                MathDisplay::Inline
            };
            let mathml = converter
                .convert_with_local_state(inside, display)
                .map_err(|error| format!("in {inside}: {error}"))?
                .mathml;
            // Markdown would read these as its own marks.
            converted += &mathml
                .replace('*', "&#42;")
                .replace('_', "&#95;")
                .replace('|', "&#124;")
                .replace('[', "&#91;")
                .replace('\n', " ");
        }
        text = rest;
    }
    Ok(converted + text)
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
