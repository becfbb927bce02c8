//! `models` and `devices`.

use std::collections::HashSet;
use std::io::{self, Write};

use kernelcast::{Adapter, Gains, ModelInfo, Parameter};

use crate::messages::{tell, warn};

const GRAMMAR: &str = "\
A SPEC is name or name(key=value, ...). A value is one item, a list [0.1, 0.5], a range 1..5 or
log(0.1, 10, 8). The candidates are the product of the values.";

const NAMING: &str = "\
--adapter takes any part of a description, and may repeat. Of identical cards, 'NAME #2' is the second.";

/// The width of the column of parameters' names.
const NAME_WIDTH: usize = 12;

pub fn models(out: &mut impl Write) -> io::Result<()> {
    for info in ModelInfo::all() {
        let joint = if info.takes_joint() { "; takes --joint" } else { "" };
        let covariates = if info.uses_covariates() { "; uses covariates" } else { "" };
        writeln!(out, "{}", default_spec(info))?;
        writeln!(out, "    {}{joint}{covariates}", info.summary())?;
        writeln!(out, "    runs on: {}\n", info.runs_on())?;
    }
    for parameter in distinct_parameters() {
        writeln!(out, "{:<NAME_WIDTH$}{}", parameter.name(), parameter.summary())?;
        writeln!(out, "{:<NAME_WIDTH$}{}", "", parameter.allowed())?;
    }
    writeln!(out, "\n{GRAMMAR}")
}

/// The model's SPEC, with every default written out.
fn default_spec(info: &ModelInfo) -> String {
    let defaults: Vec<_> = info
        .parameters()
        .map(|parameter| format!("{}={}", parameter.name(), parameter.default_value()))
        .collect();
    if defaults.is_empty() {
        return info.name().into();
    }
    format!("{}({})", info.name(), defaults.join(", "))
}

/// All models' parameters in the order of their names. A name comes once for each of its meanings.
fn distinct_parameters() -> Vec<&'static Parameter> {
    let mut seen = HashSet::new();
    let mut parameters: Vec<_> = ModelInfo::all().flat_map(ModelInfo::parameters).collect();
    parameters.retain(|parameter| seen.insert((parameter.name(), parameter.summary())));
    parameters.sort_by_key(|parameter| parameter.name());
    parameters
}

pub fn devices(out: &mut impl Write) -> io::Result<()> {
    let threads = std::thread::available_parallelism()?;
    writeln!(out, "cpu  {}, {threads} threads", std::env::consts::ARCH)?;
    let adapters = Adapter::all();
    for adapter in &adapters {
        let note = if adapter.is_software() {
            ": runs on the CPU, so --device auto never takes it"
        } else {
            ""
        };
        writeln!(out, "gpu  {adapter}{note}")?;
    }
    if adapters.is_empty() {
        writeln!(out, "no GPU adapter was found")?;
    } else if adapters.len() > 1 {
        tell(NAMING);
    }
    if let Err(ignored) = Gains::load() {
        warn(ignored);
    }
    Ok(())
}
