//! Builds the program that is measured.
//!
//! The one that `cargo bench` leaves behind is not what users get: the development dependencies
//! switch on features of crates that lzcics shares with them.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// Runs `cargo build --release`, and returns the path of its `lzcics`.
pub fn build() -> Result<PathBuf> {
    let output = Command::new(env!("CARGO"))
        .args([
            "build",
            "--release",
            "--message-format=json-render-diagnostics",
        ])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    ensure!(output.status.success(), "`cargo build --release` failed");
    let messages = serde_json::Deserializer::from_slice(&output.stdout);
    messages
        .into_iter::<serde_json::Value>()
        .find_map(|message| message.ok()?["executable"].as_str().map(PathBuf::from))
        .context("`cargo build --release` named no program")
}
