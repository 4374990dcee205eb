//! Runs whose device or checkpoints fail them.

use std::fs;

use sinew::prelude::*;
use sinew::scheduler::{Call, Report};
use sinew::{BodyId, BodyInfo, Device, EngineError, FieldInfo, Plan, Status, Summary};
use tempfile::tempdir;

use crate::resume::{assert_same, cpu, interrupt, muscle, resume, unbroken};
use crate::written::Written;

/// A scheduler whose device is lost for good after a number of requests.
struct Failing(Cpu, u32);

impl Failing {
    fn alive(&mut self) -> Result<&mut Cpu, EngineError> {
        self.1 = self.1.checked_sub(1).ok_or(EngineError::Device("the device was lost".into()))?;
        Ok(&mut self.0)
    }
}

impl Scheduler for Failing {
    fn device(&self) -> Device {
        self.0.device()
    }

    fn load(&mut self, plan: &Plan, bodies: &[BodyInfo]) -> Result<(), EngineError> {
        self.alive()?.load(plan, bodies)
    }

    fn write(&mut self, field: &FieldInfo, body: BodyId, all: &[f32]) -> Result<(), EngineError> {
        self.alive()?.write(field, body, all)
    }

    fn read(
        &mut self,
        field: &FieldInfo,
        body: BodyId,
        all: &mut [f32],
    ) -> Result<(), EngineError> {
        self.alive()?.read(field, body, all)
    }

    fn run(&mut self, calls: &[Call], report: &mut Report) -> Result<(), EngineError> {
        self.alive()?.run(calls, report)
    }
}

#[test]
fn a_lost_device_keeps_what_was_written_and_the_run_goes_on_elsewhere() {
    let model = muscle(&["output.checkpoint_every=1 ns"]);
    let whole = unbroken(model.clone());
    for requests in [150, 171, 222] {
        let folder = tempdir().unwrap();
        let error = Run::new(folder.path()).execute(model.clone(), Failing(cpu(), requests));
        assert_eq!(error.unwrap_err().exit_code(), 1);
        let summary = Summary::read(folder.path()).unwrap();
        assert_eq!(summary.status, Status::Failed);
        assert!(summary.error.unwrap().contains("device was lost"));
        assert!(!Written::read(folder.path()).frames.is_empty());
        assert!(resume(folder.path(), model.clone()).unwrap() > Some(0));
        assert_same(&folder, &whole);
    }
}

#[test]
fn a_run_that_never_took_a_step_does_not_block_its_folder() {
    let mut unsound = muscle(&[]);
    let body = unsound.particles().bodies()[0].id();
    unsound.particles_mut().fill(body, VELOCITY, Vec3::NAN);
    for (model, requests, code) in [(muscle(&[]), 0, 1), (unsound, u32::MAX, 3)] {
        let folder = tempdir().unwrap();
        let error = Run::new(folder.path()).execute(model, Failing(cpu(), requests)).unwrap_err();
        assert_eq!(error.exit_code(), code);
        Run::new(folder.path()).execute(muscle(&["run.steps=1"]), cpu()).unwrap();
        assert!(Run::new(folder.path()).execute(muscle(&[]), cpu()).is_err());
    }
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_one_before_and_then_to_the_start() {
    let whole = unbroken(muscle(&[]));
    for damaged in [1, 2] {
        let folder = tempdir().unwrap();
        let stops = [1, 70, 140].map(|step| interrupt(folder.path(), muscle(&[]), step, cpu()));
        let path = |step| folder.path().join(format!("checkpoints/step-{step:012}.ckpt"));
        assert!(!path(stops[0]).exists());
        for step in &stops[3 - damaged..] {
            let mut bytes = fs::read(path(*step)).unwrap();
            bytes[9000] ^= 1;
            fs::write(path(*step), bytes).unwrap();
        }
        let mut notices = Vec::new();
        let run = Run::new(folder.path()).resume().on_notice(|text| notices.push(text.to_owned()));
        run.execute(muscle(&[]), cpu()).unwrap();
        assert_eq!(notices.iter().filter(|text| text.contains("damaged")).count(), damaged);
        let from = if damaged == 1 { stops[1] } else { 0 };
        assert!(notices[damaged].ends_with(&format!("step {from}")), "{notices:?}");
        assert!(!path(stops[2]).exists());
        assert_same(&folder, &whole);
    }
}

#[test]
fn a_run_copied_without_its_hidden_folder_resumes_but_an_unknown_one_is_not_replaced() {
    let folder = tempdir().unwrap();
    let step = interrupt(folder.path(), muscle(&[]), 70, cpu());
    fs::remove_dir_all(folder.path().join(".sinew")).unwrap();
    assert_eq!(resume(folder.path(), muscle(&[])).unwrap(), Some(step));
    for own in [".sinew", "checkpoints"] {
        fs::remove_dir_all(folder.path().join(own)).unwrap();
    }
    assert_eq!(resume(folder.path(), muscle(&[])).unwrap_err().exit_code(), 2);
    assert_eq!(Summary::read(folder.path()).unwrap().status, Status::Finished);
}
