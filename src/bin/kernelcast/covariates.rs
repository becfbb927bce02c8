//! The columns that help to forecast, and holidays.

use clap::Args;
use kernelcast::{Holidays, ReadOptions, Role};

use crate::options::Builder;

pub const HEADING: &str = "Covariates (see `kernelcast models` for the models that use them)";

#[derive(Args)]
#[command(next_help_heading = HEADING)]
pub struct CovariateArgs {
    /// A column that is known ahead, such as a price; rows after a series' last value are its future; may repeat
    #[arg(long, value_name = "COLUMN")]
    known: Vec<String>,
    /// A column that is known only up to the origin, such as visitors; may repeat
    #[arg(long, value_name = "COLUMN")]
    past: Vec<String>,
    /// A column with one value per series, such as a brand; may repeat
    #[arg(long = "static", value_name = "COLUMN")]
    static_columns: Vec<String>,
    /// A country's public holidays: AU, BR, CA, DE, FR, GB, JP or US
    #[arg(long, value_name = "COUNTRY")]
    holidays: Option<Holidays>,
}

impl CovariateArgs {
    pub fn apply(&self, options: ReadOptions) -> ReadOptions {
        options
            .add_each(|options, column| options.covariate(column, Role::Known), &self.known)
            .add_each(|options, column| options.covariate(column, Role::Past), &self.past)
            .add_each(|options, name| options.covariate(name, Role::Static), &self.static_columns)
            .set(ReadOptions::holidays, self.holidays)
    }
}
