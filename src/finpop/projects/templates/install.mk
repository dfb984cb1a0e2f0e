# Python {{ python }} if it is here, since the locked versions have wheels for it. `make PYTHON=...` names another.
PYTHON ?= $(shell python{{ python }} -c 'print("python{{ python }}")' 2>/dev/null || echo python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Rules that call python or finpop get those of .venv.
RUN := PATH="$$PWD/$(BIN):$$PATH" PYTHONPATH=

{% block targets %}{% endblock %}

# Only connection_pool, which is plain Python, has no wheel. So nothing is compiled, and a Python without wheels fails at once.
.venv/ready: requirements.lock {{ wheel }}
	$(PYTHON) -m venv .venv
	$(PIP) --only-binary :all: --no-binary connection_pool --requirement requirements.lock \
		|| { echo "FAILED: the packages could not be installed. The lock has wheels for Python {{ python }}: make PYTHON=python{{ python }}"; exit 1; }
	$(PIP) --no-deps --force-reinstall {{ wheel }}
	touch $@
