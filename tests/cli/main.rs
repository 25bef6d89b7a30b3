//! The command line, through the real binary.

mod append;
mod defaults;
mod factorize;
#[allow(dead_code)]
mod format;
mod golden;
mod habits;
mod hostile;
mod info;
mod members;
#[cfg(target_os = "linux")]
mod memory;
mod near;
#[cfg(target_os = "linux")]
mod outputs;
mod packed;
mod parts;
mod reference;
mod regions;
mod repack;
mod round_trip;
#[cfg(target_os = "linux")]
mod safety;
mod second_decoder;
mod shipping;
#[cfg(target_os = "linux")]
mod sources;
mod stats_and_trie;
mod support;
#[cfg(target_os = "linux")]
mod surroundings;
mod terminal;
mod unpack;
