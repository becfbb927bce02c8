//! Input from a file or from standard input, with its name in any error.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};

pub fn read_with<T>(
    path: &Path,
    parse: impl FnOnce(&mut dyn Read) -> kernelcast::Result<T>,
) -> Result<T> {
    if path == Path::new("-") {
        return parse(&mut io::stdin().lock()).context("standard input");
    }
    let name = path.display();
    parse(&mut File::open(path).with_context(|| format!("cannot read {name}"))?)
        .with_context(|| name.to_string())
}
