//! `models` and `devices`.

use std::io::{self, Write};

use kernelcast::{Adapter, ModelInfo, Parameter};

const GRAMMAR: &str = "\
A SPEC is name or name(key=value, ...). A value is one item, a list [0.1, 0.5], a range 1..5 or
log(0.1, 10, 8). The candidates are the product of the values.";

pub fn models(out: &mut impl Write) -> io::Result<()> {
    let mut parameters: Vec<&Parameter> = Vec::new();
    for info in ModelInfo::all() {
        let defaults: Vec<_> =
            info.parameters().map(|p| format!("{}={}", p.name(), p.default_value())).collect();
        let defaults =
            if defaults.is_empty() { String::new() } else { format!("({})", defaults.join(", ")) };
        let joint = if info.takes_joint() { "; takes --joint" } else { "" };
        writeln!(
            out,
            "{}{defaults}\n    {}{joint}\n    runs on: {}\n",
            info.name(),
            info.summary(),
            info.runs_on()
        )?;
        for parameter in info.parameters() {
            if parameters.iter().all(|known| {
                (known.name(), known.summary()) != (parameter.name(), parameter.summary())
            }) {
                parameters.push(parameter);
            }
        }
    }
    parameters.sort_by_key(|parameter| parameter.name());
    for parameter in parameters {
        writeln!(
            out,
            "{:<12}{}\n{:<12}{}",
            parameter.name(),
            parameter.summary(),
            "",
            parameter.allowed()
        )?;
    }
    writeln!(out, "\n{GRAMMAR}")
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
    if adapters.is_empty() { writeln!(out, "no GPU adapter was found") } else { Ok(()) }
}
