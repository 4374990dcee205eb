use super::{Guccione, Linear, Muscle, NeoHookean, StVenantKirchhoff, Tendon};

/// Any one of the materials here, for a choice that is made at run time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant is the material of its name")]
pub enum Stock {
    Linear(Linear),
    StVenantKirchhoff(StVenantKirchhoff),
    NeoHookean(NeoHookean),
    Guccione(Guccione),
    Muscle(Muscle),
    Tendon(Tendon),
}
