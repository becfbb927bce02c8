//! An engine's counts as JSON.

use crate::backend::Adapter;
use crate::schedule::Stats;

impl Stats {
    /// The indented JSON object that the command's `--stats` writes. Later releases may add keys.
    ///
    /// Its keys are `device`, `adapter`, `fits`, `gpu_fits`, `cpu_redone`, `dispatches`, `bytes_up`,
    /// `bytes_down` and `seconds`.
    pub fn to_json(&self) -> String {
        let object = serde_json::json!({
            "device": self.device().to_string(),
            "adapter": self.adapter.as_ref().map(Adapter::to_string),
            "fits": self.fits,
            "gpu_fits": self.gpu_fits,
            "cpu_redone": self.cpu_redone,
            "dispatches": self.dispatches,
            "bytes_up": self.bytes_up,
            "bytes_down": self.bytes_down,
            "seconds": self.seconds,
        });
        format!("{object:#}")
    }
}
