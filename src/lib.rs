//! Particle simulation of muscle and soft tissue.
