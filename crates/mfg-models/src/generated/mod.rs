//! The files that follow from the definitions of the keys: `schema.json`, and the tables in `book/src/keys`.
//!
//! `MFG_REGENERATE=1 cargo test -p mfg-models --lib generated` rewrites them.

mod schema;
mod tables;

use std::path::Path;
use std::{env, fs};

#[test]
fn the_schema_and_the_books_tables_follow_from_the_keys() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut files = vec![(
        package.join("src/schema.json"),
        format!("{:#}\n", schema::of_model_files()),
    )];
    // A published package has no book.
    let book = package.join("../../book/src");
    if let Ok(page) = fs::read_to_string(book.join("models.md")) {
        for table in tables::all() {
            let path = format!("keys/{}.md", table.name);
            let include = format!("{{{{#include {path}}}}}");
            assert!(page.contains(&include), "add {include} to book/src/models.md");
            files.push((book.join(path), table.markdown));
        }
    }
    let may_rewrite = env::var_os("MFG_REGENERATE").is_some_and(|value| value == "1");
    for (path, text) in files {
        if may_rewrite {
            fs::write(&path, &text).unwrap();
        }
        // Git may have changed the line ends.
        let stored = fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
        assert!(
            stored == text,
            "{} is out of date; run this test with MFG_REGENERATE=1",
            path.display()
        );
    }
}
