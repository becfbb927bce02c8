//! An engine's counts as JSON.

use serde_json::{Value, json};

use crate::backend::Adapter;
use crate::schedule::{AdapterFits, CpuFits, Stats};

impl Stats {
    /// The indented JSON object that the command's `--stats` writes. Later releases may add keys.
    ///
    /// It has `device`, and the fields of this type but for `warnings` and the parts of `seconds`.
    /// `cpu_fits` becomes two lists: `too_large` of those with a limit, and `cpu_only` of the rest.
    pub fn to_json(&self) -> String {
        let of_adapter = |AdapterFits { adapter, fits }: &_| json!({ "adapter": adapter.to_string(), "fits": fits });
        let (mut too_large, mut cpu_only) = (Vec::new(), Vec::new());
        for CpuFits { model, fits, limit } in &self.cpu_fits {
            match limit {
                Some(limit) => {
                    too_large.push(json!({ "model": model, "fits": fits, "limit": limit }))
                }
                None => cpu_only.push(json!({ "model": model, "fits": fits })),
            }
        }
        let object = json!({
            "device": self.device().to_string(),
            "reason": self.reason,
            "portable_work": self.portable_work.round(),
            "adapter": self.adapter.as_ref().map(Adapter::to_string),
            "adapters": self.adapters.iter().map(of_adapter).collect::<Value>(),
            "fits": self.fits,
            "gpu_fits": self.gpu_fits,
            "refined": self.refined,
            "cpu_redone": self.cpu_redone,
            "too_large": too_large,
            "cpu_only": cpu_only,
            "submissions": self.submissions,
            "dispatches": self.dispatches,
            "bytes_up": self.bytes_up,
            "bytes_down": self.bytes_down,
            "seconds": self.seconds,
        });
        format!("{object:#}")
    }
}
