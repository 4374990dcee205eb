//! Which particles the anchors, stimuli and loads act on, for the run folder.

use sinew_io::run::Region;

use super::sampled::Sampled;
use crate::scene::{Anchor, Load, Scene, Stimulus, Target};

pub(super) fn list(scene: &Scene, bodies: &[Sampled]) -> Vec<Region> {
    let region = |kind: &str, name: &str, target: &Target| {
        let (mut ids, mut first) = (Vec::new(), 0);
        for body in bodies {
            let responds = kind != "stimulus" || body.body.tissue.electrics.is_some();
            if responds && target.includes_body(body.id.index()) {
                let members = (first..).zip(body.members(&target.region));
                ids.extend(members.filter_map(|(id, member)| member.then_some(id)));
            }
            first += body.places().len();
        }
        Region::new(kind, name, ids)
    };
    let anchors = scene.all::<Anchor>().map(|it| region("anchor", &it.name, &it.target));
    let stimuli = scene.all::<Stimulus>().map(|it| region("stimulus", &it.name, &it.target));
    let loads = scene.all::<Load>().map(|it| region("load", &it.name, &it.target));
    anchors.chain(stimuli).chain(loads).collect()
}
