"""Options are declared once. Signatures, study files, flags, docs and dialogs come from them."""
