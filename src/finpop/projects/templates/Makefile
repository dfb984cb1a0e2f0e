{% extends "install.mk" %}
{% block targets %}
.PHONY: all deposit

all: .venv/ready
	$(RUN) $(BIN)/snakemake --cores 8 $(ARGS)

deposit: all
	$(RUN) $(BIN)/finpop deposit --out deposit.zip
{% endblock %}
