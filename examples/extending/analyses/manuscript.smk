STUDY = f"{RESULTS}/write_up"


rule manuscript:
    """Only this rule needs LaTeX. The second pass resolves the references."""
    input:
        f"{STUDY}/numbers.tex",
        f"{STUDY}/description.tex",
        f"{STUDY}/tables/main.tex",
        f"{STUDY}/figures/errors.bare.pdf",
        f"{STUDY}/figures/errors.caption.tex",
        text="manuscript.tex",
    output:
        f"{RESULTS}/manuscript/manuscript.pdf",
    log:
        f"{RESULTS}/logs/manuscript.txt",
    shell:
        """
        for pass in 1 2; do
            TEXINPUTS={STUDY:q}: pdflatex -halt-on-error -interaction=nonstopmode \\
            -output-directory "$(dirname {output:q})" {input.text:q} >{log:q}
        done
        """
