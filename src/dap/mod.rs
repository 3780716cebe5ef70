//! The Debug Adapter Protocol on stdio.
