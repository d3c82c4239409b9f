//! Compiles the preloaded library, for the crate to carry inside it.
//!
//! Cargo cannot make one crate's shared library an input of another, so this calls the compiler.
//! The library has no dependencies, and is optimised in every profile.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

const OPTIONS: &[&str] = &[
    "opt-level=3",
    "lto",
    "panic=abort",
    "strip=symbols",
    // `pthread_cancel` unwinds through the library's frames.
    "force-unwind-tables=yes",
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=preload");
    println!("cargo::rerun-if-changed=src/page.rs");
    let library = Path::new(&env::var("OUT_DIR")?).join("preload.so");
    let target = env::var("TARGET")?;
    if !matches!(target.as_str(), "x86_64-unknown-linux-gnu" | "aarch64-unknown-linux-gnu") {
        // The program still builds, and says that it has no virtual clock.
        return Ok(fs::write(library, [])?);
    }
    let mut rustc = Command::new(env::var("RUSTC")?);
    rustc.args(["preload/lib.rs", "--edition=2024", "--crate-type=cdylib", "--target", &target]);
    rustc.arg("--crate-name=lightlag_preload").arg("-o").arg(library);
    rustc.args(OPTIONS.iter().map(|option| format!("-C{option}")));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    match rustc.status()? {
        status if status.success() => Ok(()),
        status => Err(format!("cannot compile the preloaded library ({status})").into()),
    }
}
