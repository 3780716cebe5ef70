//! From options and launch configurations to a [`super::Setup`].
