//! A thread that opens the drawn surface along new cuts, which takes as long as many steps.

use std::sync::mpsc::{self, Sender};
use std::time::Instant;

use axum::body::Bytes;
use sinew::{Cutter, Skin};
use tokio::sync::watch;

use super::view::{self, Extent, View};

pub struct Skinner {
    /// A cutter whose cuts have changed, or `None` for the surface without any.
    orders: Sender<Option<Cutter>>,
    /// The triangles cut at the last order.
    count: usize,
}

impl Skinner {
    /// Shows the uncut surface, and starts the thread, which ends when this is dropped.
    pub fn new(uncut: &Skin, extent: Extent, views: watch::Sender<View>) -> Self {
        let show = move |surface: Bytes| {
            views.send_modify(|view| (view.surface, view.surfaces) = (surface, view.surfaces + 1));
        };
        let uncut = view::surface(uncut, 0, extent);
        show(uncut.clone());
        let (orders, inbox) = mpsc::channel::<Option<Cutter>>();
        std::thread::spawn(move || {
            while let Ok(order) = inbox.recv() {
                let start = Instant::now();
                show(inbox.try_iter().last().unwrap_or(order).map_or(uncut.clone(), |cutter| {
                    let count = cutter.count();
                    view::surface(&cutter.skin(), count, extent)
                }));
                // A long stroke then takes at most half a core from the solver.
                std::thread::sleep(start.elapsed());
            }
        });
        Self { orders, count: 0 }
    }

    /// Orders a new surface if there are new cuts.
    pub fn follow(&mut self, cutter: &Cutter) {
        let count = cutter.count();
        if std::mem::replace(&mut self.count, count) != count {
            let _ = self.orders.send(Some(cutter.clone()));
        }
    }

    /// Goes back to the uncut surface.
    pub fn reset(&mut self) {
        if std::mem::take(&mut self.count) > 0 {
            let _ = self.orders.send(None);
        }
    }
}
