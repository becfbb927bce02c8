//! The `kernelcast` command: arguments and files around the library.
//!
//! Each line uses only the modules on the lines above it.
//!
//! | modules | hold |
//! | --- | --- |
//! | `exit`, `messages`, `options`, `help` | exit codes, standard error, values of options, and examples |
//! | `input`, `output`, `summary` | reading, writing, and what is said after a job |
//! | `args`, `pictures` | the options that several commands share |
//! | `results` | a job's table and pictures |
//! | `run` | an engine with its progress bar and counts |
//! | `commands` | the subcommands, each with its own options |
//! | `cli` | the list of subcommands |

mod args;
mod cli;
mod commands;
mod covariates;
mod exit;
mod help;
mod input;
mod messages;
mod options;
mod output;
mod pictures;
mod results;
mod run;
mod side_files;
mod summary;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    match cli::Cli::parse().run() {
        Ok(code) => code,
        Err(error) if exit::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            messages::tell(format_args!("error: {error:#}"));
            exit::code_of(&error)
        }
    }
}
