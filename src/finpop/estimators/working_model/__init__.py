"""The least-squares model on auxiliary variables that several families of estimators share."""
