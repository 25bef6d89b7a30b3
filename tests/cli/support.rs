//! A scratch directory to run the binary in, and texts to give it.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use lzcics::EncoderKind;
use lzcics::factor::Algorithm;

pub const BINARY: &str = env!("CARGO_BIN_EXE_lzcics");
pub const SAMPLE: &[u8] = include_bytes!("../../fixtures/sample.txt");
/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(200);

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self::new();
        for (name, content) in files {
            sandbox.write(name, content);
        }
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: &[u8]) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Outputs are named through links, so that a fault could replace only the link.
    pub fn link(&self, name: &str, target: &str) {
        std::os::unix::fs::symlink(target, self.path(name)).unwrap();
    }

    /// The names in the directory, hidden ones too, in order and joined by spaces.
    pub fn listing(&self) -> String {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        names.join(" ".as_ref()).to_string_lossy().into_owned()
    }

    /// The binary, with `words` split at spaces.
    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(words.split_whitespace()).current_dir(&self.0);
        command.env_remove("LZCICS_OPT");
        command
    }

    pub fn run(&self, words: &str) -> Finished {
        self.feed(words, b"")
    }

    pub fn feed(&self, words: &str, input: &[u8]) -> Finished {
        finish(self.command(words), input)
    }

    /// Calls `meanwhile` after the first byte of output. The binary cannot end while its output is
    /// unread, if that is more than a pipe holds.
    pub fn run_and_meanwhile(&self, words: &str, meanwhile: impl FnOnce()) -> Finished {
        let (mut child, mut first) = (spawn(self.command(words)), [0]);
        child
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut first)
            .unwrap();
        meanwhile();
        let mut finished = Finished::from(child.wait_with_output().unwrap());
        finished.stdout.insert(0, first[0]);
        finished
    }

    /// Runs a bash script that stops at the first failure and finds the binary as `lzcics`.
    pub fn shell(&self, script: &str) -> Finished {
        let directory = Path::new(BINARY).parent().unwrap().display();
        let path = format!("{directory}:{}", std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        command.args(["-e", "-o", "pipefail", "-c", script]);
        command.env("PATH", path).current_dir(&self.0);
        command.env_remove("LZCICS_OPT");
        finish(command, b"")
    }

    /// What the processes of `script` add to this `counter` of /proc/PID/io.
    #[cfg(target_os = "linux")]
    pub fn count(&self, counter: &str, script: &str) -> u64 {
        let script = format!("{script}; sed -n 's/^{counter}: //p' /proc/$$/io; true");
        self.shell(&script).text().trim().parse().unwrap()
    }

    /// Makes the binary that `command` runs meet one of the faults in `faults.c`.
    #[cfg(target_env = "gnu")]
    pub fn inject(&self, fault: &str, command: &mut Command) {
        if !self.path("faults.so").exists() {
            self.write("faults.c", include_bytes!("faults.c"));
            self.shell("cc -shared -fPIC -o faults.so faults.c").ok();
        }
        command.env("LD_PRELOAD", self.path("faults.so"));
        command.env("FAULT", fault);
    }
}

pub fn finish(command: Command, input: &[u8]) -> Finished {
    let mut command = assert_cmd::Command::from_std(command);
    let output = command.write_stdin(input).timeout(PATIENCE).output();
    output.unwrap().into()
}

pub fn spawn(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    command.stderr(Stdio::piped()).spawn().unwrap()
}

pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[must_use]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<std::process::Output> for Finished {
    fn from(output: std::process::Output) -> Self {
        Self {
            code: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Finished {
    /// Expects success and silence, and returns the standard output.
    #[track_caller]
    pub fn ok(self) -> Vec<u8> {
        assert_eq!((self.code, &*self.stderr), (Some(0), ""));
        self.stdout
    }

    #[track_caller]
    pub fn text(self) -> String {
        String::from_utf8(self.ok()).unwrap()
    }

    #[track_caller]
    pub fn says(self, code: i32, message: &str) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert!(self.stderr.contains(message), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn fails(self, message: &str) {
        drop(self.says(1, message));
    }

    #[track_caller]
    pub fn fails_as_misuse(self, message: &str) {
        assert_eq!(self.says(2, message).stdout, b"");
    }
}

/// The options for every algorithm and encoder, folded and exact where that differs.
pub fn methods() -> Vec<String> {
    let mut methods = Vec::new();
    for &algorithm in Algorithm::ALL {
        for encoder in EncoderKind::ALL.iter().map(|encoder| encoder.name()) {
            let method = format!("-a {} -e {encoder}", algorithm.name());
            if algorithm != Algorithm::Lz78 && !["raw", "varint"].contains(&encoder) {
                methods.push(format!("{method} --exact"));
            }
            methods.push(method);
        }
    }
    methods
}

pub fn noise(length: usize, seed: u64) -> Vec<u8> {
    let word = |n: u64| twox_hash::XxHash3_64::oneshot_with_seed(seed, &n.to_le_bytes());
    let bytes = (0..).flat_map(|n| word(n).to_le_bytes());
    bytes.take(length).collect()
}

/// New stretches, mixed with short and long copies from anywhere earlier.
pub fn repetitive(length: usize) -> Vec<u8> {
    let mut text = SAMPLE.to_vec();
    while text.len() < length {
        let dice = noise(20, text.len() as u64);
        let source = u32::from_le_bytes(dice[..4].try_into().unwrap()) as usize % text.len();
        let count = usize::from(dice[4]) << (dice[5] % 5);
        text.extend_from_within(source..text.len().min(source + count));
        text.extend(&dice[6..]);
    }
    text.truncate(length);
    text
}

/// One record of random bases, 60 to a line.
pub fn fasta(header: &str, length: usize, seed: u64) -> Vec<u8> {
    let base = |byte: u8| b"ACGT"[usize::from(byte % 4)];
    let bases: Vec<_> = noise(length, seed).into_iter().map(base).collect();
    let lines = bases.chunks(60).flat_map(|line| [line, b"\n"].concat());
    format!(">{header}\n").bytes().chain(lines).collect()
}

/// Copies of 20,000 random bytes, each one bit from the one before.
pub fn revisions(count: usize) -> Vec<u8> {
    let mut revision = noise(20_000, 1);
    let revisions = (0..count).map(|number| {
        revision[number * 7919 % 20_000] ^= 1;
        revision.clone()
    });
    revisions.collect::<Vec<_>>().concat()
}
