//! Lets plain cargo link the module on macOS, as maturin does.

fn main() {
    // Otherwise a change to any Python file would build the module again.
    println!("cargo::rerun-if-changed=build.rs");
    pyo3_build_config::add_extension_module_link_args();
}
