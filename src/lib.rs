//! foulwatch tells which heat exchangers are fouled, what each one costs, and when to clean it.
//!
//! Its interface is the `foulwatch` command, with its topics, events and metrics. As a library it offers the
//! formulas in [`physics`].

#![warn(missing_docs)]

// Each module imports only from those below it. The tests in `import_order` check that.
mod cli;

#[cfg(feature = "_benchmarks")]
#[doc(hidden)]
pub mod benchmarks;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;

mod batch;
mod evaluate;
mod http;
mod kafka;

mod pages;

mod fleet;
mod monitor;
mod simulate;

mod codec;

mod engine;

mod methods;

mod config;

mod model;
pub mod physics;
mod threads;

#[cfg(test)]
mod import_order;

/// The `foulwatch` command, for the binary.
#[doc(hidden)]
pub fn main() -> std::process::ExitCode {
    threads::run_and_join(cli::main)
}
