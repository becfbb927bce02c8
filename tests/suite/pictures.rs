//! Reports: `--plot` and `--report`.
