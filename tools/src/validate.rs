//! `sinew validate`.

use clap::Args;
use sinew::validation::{Case, TOLERANCE};

use crate::arguments::DeviceArguments;
use crate::table::{Table, figure};
use crate::{Result, print, tell};

#[derive(Args)]
pub struct Arguments {
    /// The cases to run [default: all]
    cases: Vec<String>,
    /// Multiply each case's spacing by this, to see how the error converges
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    coarsen: f64,
    #[command(flatten)]
    device: DeviceArguments,
}

pub fn validate(arguments: &Arguments) -> Result {
    let cases = match &arguments.cases[..] {
        [] => Case::all().to_vec(),
        names => names.iter().map(|name| Case::find(name)).collect::<Result<_>>()?,
    };
    let mut table = Table::new(&["case", "quantity", "source", "result", "reference", "error"], 3);
    let mut failed = Vec::new();
    for case in cases {
        tell(format_args!("running {}", case.name()));
        let findings = case.run(arguments.coarsen, arguments.device.scheduler()?)?;
        for finding in &findings {
            let (result, reference) = (figure(finding.result), figure(finding.reference));
            let error = format!("{:+.2} %", 100.0 * finding.error());
            table.row([case.name(), &finding.quantity, case.source(), &result, &reference, &error]);
        }
        failed.extend((!findings.iter().all(|finding| finding.passes())).then_some(case.name()));
    }
    print(table);
    if failed.is_empty() {
        return Ok(());
    }
    let problem = format!("off by more than {} %: {}", 100.0 * TOLERANCE, failed.join(", "));
    Err(sinew::EngineError::Other(problem.into()).into())
}
