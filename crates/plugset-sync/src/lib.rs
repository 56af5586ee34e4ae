//! Internal to plugset: the lock, resolution, planning and the transaction.
