{% extends "install.mk" %}
{% block targets %}
.PHONY: check

check: .venv/ready
	@$(RUN) $(BIN)/python -m finpop.projects.checking
{% endblock %}
