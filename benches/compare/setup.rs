//! Names the hardware and the programs' versions.

use std::fs;
use std::process::{Command, Stdio};

pub fn machine() -> String {
    let field = |path: &str, key: &str| {
        let lines = fs::read_to_string(path).ok()?;
        let line = lines.lines().find(|line| line.starts_with(key))?;
        Some(line.split_once(':')?.1.trim().to_owned())
    };
    let gibibytes = |memory: String| {
        let kibibytes: f64 = memory.strip_suffix(" kB")?.parse().ok()?;
        Some(format!(
            "{:.0} GiB of memory",
            kibibytes / f64::from(1 << 20)
        ))
    };
    let cores = std::thread::available_parallelism().ok();
    let parts = [
        field("/proc/cpuinfo", "model name"),
        cores.map(|cores| format!("{cores} cores")),
        field("/proc/meminfo", "MemTotal").and_then(gibibytes),
        Some(format!(
            "{} {}",
            std::env::consts::ARCH,
            std::env::consts::OS
        )),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

/// The version of a peer, which is `None` if it is not installed, or else of this checkout.
pub fn version(peer: Option<&str>) -> Option<String> {
    let Some(program) = peer else {
        let mut git = Command::new("git");
        git.current_dir(env!("CARGO_MANIFEST_DIR"));
        let commit = git.args(["describe", "--always", "--dirty"]).output();
        let commit = commit.map(|output| output.stdout).unwrap_or_default();
        let commit = String::from_utf8_lossy(&commit);
        let version = format!("lzcics {} {commit}", env!("CARGO_PKG_VERSION"));
        return Some(version.trim().to_owned());
    };
    let mut command = Command::new(program);
    let output = command
        .arg("--version")
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let banner = [output.stdout, output.stderr].concat();
    let banner = String::from_utf8_lossy(&banner);
    let mut words = banner.split([' ', ',', '\n']);
    let number = words.find(|word| word.contains('.') && word.ends_with(char::is_numeric));
    let number = number.unwrap_or("of unknown version");
    Some(format!("{program} {}", number.trim_start_matches('v')))
}
