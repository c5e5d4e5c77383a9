"""The fixed wording of tables, figures and reports, in English and Portuguese."""

from dataclasses import dataclass

from brassvar.answers.variables import Reason
from brassvar.choices import Lang
from brassvar.errors import Note, choose
from brassvar.inference.formulas.flags import Flag

PORTUGUESE = {
    Flag.NO_RECORDS: "sem registros utilizáveis",
    Flag.NO_WOMEN: "sem mulheres",
    Flag.NO_PEOPLE: "sem pessoas",
    Flag.NO_BIRTHS: "sem nascimentos",
    Flag.NO_DEATHS: "sem óbitos",
    Flag.NO_SURVIVORS: "sem sobreviventes",
    Flag.ZERO_DENOMINATOR: "denominador nulo",
    Flag.NO_PARITY_RATIO: "razões de parturição indefinidas",
    Flag.SHORT_HISTORY: "nem todos os nascimentos do período estão listados",
    Flag.OUTLIER: "longe de todas as outras áreas: sem suavização",
    Flag.UNDEFINED: "fórmula indefinida",
    Flag.OUTSIDE_UNIT: "fora do intervalo 0-1",
    Flag.PARITY_RANGE: "razão de parturições fora dos limites do método",
    Flag.METHOD_RANGE: "fora dos limites do método",
    Flag.BEYOND_TABLES: "fora das tábuas-modelo",
    Flag.AGE_GROUPS: "grupos de idade inadequados ao método",
    Flag.NOISY_DENOMINATOR: "CV do denominador acima de 20%",
    Flag.MOSTLY_NOISE: "em grande parte ruído amostral",
    Flag.NO_DF: "sem graus de liberdade",
    Flag.NO_VARIANCE: "variância indefinida",
    Flag.NO_SPREAD: "sem variação na amostra",
    Flag.MODEL_ONLY: "sem estimativa direta: só do modelo",
    Flag.SUPPRESSED: "suprimido",
    Flag.REPLICATES: "réplicas indefinidas excluídas",
    Reason.ZERO_WEIGHT: "peso nulo",
    Reason.LONELY: "estrato com uma só UPA",
    Reason.NO_DOMAIN: "sem domínio",
    Reason.UNKNOWN_SEX: "sexo ignorado",
    Reason.UNKNOWN_AGE: "idade ignorada",
    Reason.UNKNOWN_DURATION: "sem primeiro nascimento ou duração ignorada",
    Reason.UNKNOWN_ANSWER: "resposta ignorada",
    Reason.INVALID: "resposta inválida",
    # Headings
    "Domain": "Domínio",
    "Quantity": "Medida",
    "Estimate": "Estimativa",
    "Standard error": "Erro-padrão",
    "Std. error": "Erro-padrão",
    "per 1,000": "por mil",
    "CV (%)": "CV (%)",
    "Lower": "Inferior",
    "Upper": "Superior",
    "Lower limit": "Limite inferior",
    "Upper limit": "Limite superior",
    "Date": "Data",
    "Years ago": "Anos antes",
    "First age": "Idade inicial",
    "Last age": "Idade final",
    "Open group's e": "e do grupo aberto",
    "p-value": "Valor-p",
    "p (Holm)": "p (Holm)",
    "versus": "contra",
    "Lowest": "Mínimo",
    "Median": "Mediana",
    "Highest": "Máximo",
    "Domains by grade": "Domínios por classe",
    "No grade": "Sem classe",
    "Data": "Dados",
    "Settings": "Configuração",
    "completeness": "cobertura",
    "coverage_ratio": "cobertura relativa",
    "slope": "inclinação",
    "intercept": "intercepto",
    "difference": "diferença",
    "NNMR": "neonatal",
    "PNNMR": "pós-neonatal",
    "IMR": "infantil",
    "CMR": "1 a 4 anos",
    "U5MR": "menores de 5 anos",
    "un-index": "índice da ONU",
    "male_ages": "idades dos homens",
    "female_ages": "idades das mulheres",
    "sex_ratios": "razões de sexo",
    "sex-ratio": "razão de sexo",
    "dependency": "dependência",
    "child_dependency": "dependência jovem",
    "old_age_dependency": "dependência idosa",
    "median-age": "idade mediana",
    "birth-rate": "natalidade",
    "nrr": "TLR",
    "growth_rate": "crescimento",
    "birth_rate": "natalidade",
    "death_rate": "mortalidade",
    "Standard, g(x)": "Padrão, g(x)",
    "Observed, z(x) - e(x)": "Observado, z(x) - e(x)",
    "Relational Gompertz": "Gompertz relacional",
    "stable": "estável",
    "observed": "observada",
    "{} points": "pontos {}",
    "tfr": "TFT",
    "gfr": "TFG",
    "mean_age": "idade média",
    "crude": "bruta",
    "direct": "direta",
    "indirect": "indireta",
    "smr": "RMP",
    "male": "masculino",
    "female": "feminino",
    "both": "ambos",
    # Footnotes
    "CV grades": "Classes de CV",
    "up to": "até",
    "above": "acima de",
    "acceptable": "aceitável",
    "use with caution": "usar com cautela",
    "suppress": "suprimir",
    "not available": "não disponível",
    "suppressed: CV above {} or no grade": "suprimido: CV acima de {} ou sem classe",
    "Records left out": "Registros excluídos",
    "Continued": "Continua",
    "{} domains are summarized. Save the result (-o FILE) to see them all.": (
        "Resumo de {} domínios. Salve o resultado (-o ARQUIVO) para ver todos."
    ),
    "The first {} of {} rows.": "As primeiras {} de {} linhas.",
    # Figures
    "Direct": "Direta",
    "Direct se": "Erro da direta",
    "Weight": "Peso",
    "Model-based": "Baseada em modelo",
    "Records": "Registros",
    "Standardized residual": "Resíduo padronizado",
    "CV above {}, or none ({})": "CV acima de {}, ou sem CV ({})",
    "decline": "queda",
    "Test that the domains are equal": "Teste de igualdade entre domínios",
    "Coefficients of the model, in logits for probabilities": (
        "Coeficientes do modelo, em logitos para probabilidades"
    ),
    "Direct estimates against the regression": "Estimativas diretas e a regressão",
    "Direct against smoothed estimates": "Estimativas diretas e suavizadas",
    "Table": "Tabela",
    "SE": "EP",
    "Points are labelled by": "Os rótulos indicam:",
    "Sex": "Sexo",
    "by": "por",
    "Mother's age": "Idade da mãe",
    "Years since first birth": "Anos desde o primeiro nascimento",
    "Respondent's age": "Idade do informante",
    "Per {} born": "Por {} nascidos",
    "the limits are those of e": "os limites são os de e",
    "Wrote {}": "Gravado: {}",
    "Options, to repeat the run with --config": "Opções, para repetir a execução com --config",
    "Save as a file": "Salvar em arquivo",
    "Whole sample": "Amostra inteira",
    "{} interval {} to {}": "intervalo de {}: {} a {}",
    "around {}": "por volta de {}",
    "about {} years before the survey": "cerca de {} anos antes da pesquisa",
    "from mothers aged {}": "a partir das mães de {} anos",
    "This leaves aside {} with a flag.": "Com ressalva, e deixados de lado: {}.",
    "Highest: {}, at {}. Lowest: {}, at {}.": "Maior: {}, com {}. Menor: {}, com {}.",
    "Their direct estimates differ by more than chance, even among {} domains.": (
        "Suas estimativas diretas diferem além do erro amostral, mesmo como extremos de {} "
        "domínios."
    ),
    "As the extremes of {} domains, their direct estimates could differ by chance.": (
        "Como extremos de {} domínios, suas estimativas diretas podem diferir só por erro amostral."
    ),
    "Taken together, the domains differ (p {}).": "Em conjunto, os domínios diferem (p {}).",
    "Taken together, the domains show no clear difference (p {}).": (
        "Em conjunto, os domínios não mostram diferença clara (p {})."
    ),
    "{} of {} domains have a publishable {}.": "{} de {} domínios têm {} publicável.",
    "Rank": "Posição",
    "Age": "Idade",
    "Years before the survey": "Anos antes da pesquisa",
    "{} without an estimate": "{} sem estimativa",
    "{} beyond the axis": "{} fora do eixo",
    "the {} largest samples of {} domains": "as {} maiores amostras de {} domínios",
    "identity": "identidade",
    "Death rate, ages x+": "Taxa de mortalidade, idades x+",
    "Entry rate less growth rate, ages x+": "Taxa de entrada menos crescimento, idades x+",
    "Entry rate, ages x+": "Taxa de entrada, idades x+",
    "fitted": "no ajuste",
    "not fitted": "fora do ajuste",
    "flagged": "com ressalva",
    # The report
    "Findings": "Resultados principais",
    "Tables": "Tabelas",
    "Figures": "Gráficos",
    "Diagnostics": "Diagnósticos",
    "Record of the run": "Registro da execução",
    "Filter rows": "Filtrar linhas",
    "Version": "Versão",
    "Input": "Entrada",
    "Files": "Arquivos",
    "changed or removed since it was read": "alterado ou removido desde a leitura",
    "none": "nenhum",
    "Publishable": "Publicáveis",
    "In the tables, {} of {} estimates are publishable.": (
        "Nas tabelas, {} de {} estimativas são publicáveis."
    ),
    "Publishable means a CV of at most {}, no flag and no known bias.": (
        "Publicável quer dizer CV de no máximo {}, sem ressalva nem vício conhecido."
    ),
    "{} of {} estimates are flagged.": "{} de {} estimativas têm ressalva.",
    "{} of {} comparisons have a p-value below {}.": (
        "{} de {} comparações têm valor-p abaixo de {}."
    ),
    "Falls of q(x) with age, and whether sampling error explains them": (
        "Quedas de q(x) com a idade, e se o erro amostral as explica"
    ),
    "Denominators: their CV and the ratio's approximate bias": (
        "Denominadores: CV e vício aproximado da razão"
    ),
    "Mean parities, sex ratios at birth and unknown answers": (
        "Parturições médias, razões de sexo ao nascer e respostas ignoradas"
    ),
    "Spread across model families, beside the sampling error": (
        "Variação entre famílias de tábuas, ao lado do erro amostral"
    ),
    "Points of the fit": "Pontos do ajuste",
    "Sample needed for the target CV": "Amostra necessária para o CV desejado",
    "Wald test that the domains are equal": "Teste de Wald de igualdade entre domínios",
    "yes": "sim",
    "no": "não",
}
# The columns of diagnostics, plans and tests. In English they show under their own names.
PORTUGUESE_COLUMNS = {
    "mother_age": "idade da mãe", "duration": "duração", "age": "idade", "sex": "sexo",
    "next_x": "x seguinte", "change": "variação", "se": "erro-padrão", "p_value": "valor-p",
    "explained": "explicada", "proportion_dead": "proporção de mortos",
    "cv_born": "CV dos nascidos",
    "bias": "vício", "relative_bias": "vício relativo", "above_limit": "acima do limite",
    "parity": "parturição", "parity_se": "erro da parturição", "sex_ratio": "razão de sexo",
    "sex_ratio_se": "erro da razão", "unknown_share": "proporção ignorada", "range": "amplitude",
    "range_over_se": "amplitude/erro", "death_rate": "taxa de mortalidade",
    "entry_rate": "taxa de entrada", "line": "reta", "in_line": "na reta", "in_mean": "na média",
    "completeness": "cobertura", "factor": "fator", "n_needed": "n necessário",
    "years_needed": "anos necessários", "domains": "domínios", "estimate": "estimativa",
    "lower": "limite inferior", "upper": "limite superior", "df": "graus de liberdade",
    "deff": "efeito do plano", "flag": "ressalva", "years_ago": "anos antes", "date": "data",
    "variable": "variável", "quantity": "medida", "indicator": "indicador", "function": "função",
    "mother_ages": "idades das mães", "span": "intervalo", "direct": "direta", "basis": "base",
    "direct_se": "erro da direta", "direct_weight": "peso da direta", "smoothed": "suavizada",
    "regression": "regressão", "residual": "resíduo", "term": "termo", "test": "teste",
    "statistic": "estatística", "first_age": "idade inicial", "last_age": "idade final",
    "open_expectancy": "e do grupo aberto",
    "series": "série", "observed": "observado", "distribution": "distribuição",
    # Settings
    "months": "meses", "before": "meses antes", "end": "fim", "interview": "entrevista",
    "migrants": "migrantes", "period": "período", "fit_on": "grupos do ajuste", "adult": "adultos",
    "estimator": "estimador", "method": "método", "family": "família", "conversion": "conversão",
    "survey_date": "data da pesquisa", "group_width": "largura dos grupos", "by": "domínios",
    "where": "seleção", "missing": "códigos de ignorado", "invalid": "respostas inválidas",
    "blank": "em branco", "engine": "motor de cálculo", "interval": "intervalo", "level": "nível",
    "design": "plano", "weight": "peso", "strata": "estratos", "psu": "UPA",
    "fpc": "correção finita",
    "lonely_psu": "UPA única", "calibration": "calibração", "variance": "variância",
    "columns": "colunas", "born": "nascidos", "dead": "mortos", "surviving": "sobreviventes",
    "births": "nascimentos", "women": "mulheres", "unknown_parity": "parturição ignorada",
    "combine": "grupos combinados", "smooth": "suavização", "models": "modelos",
    "covariates": "covariáveis", "within": "áreas maiores", "benchmark": "ajuste", "ages": "idades",
    "mean_age": "idade média", "standard": "padrão", "life_table": "tábua de vida", "years": "anos",
    "frequency": "frequência", "comparison": "comparação", "measure": "medida",
    "open_age": "idade aberta", "age_at": "momento da idade", "correct_on": "grupos da correção",
}  # fmt: skip
_SWAPPED_MARKS = str.maketrans(".,", ",.")


@dataclass(frozen=True)
class Language:
    code: str

    @classmethod
    def named(cls, lang: str) -> "Language":
        return cls(choose("lang", lang, Lang))

    def __call__(self, text: str, *values: object) -> str:
        if self.code == "pt":
            text = text.portuguese if isinstance(text, Note) else PORTUGUESE[text]
        shown = [self.number(v, 0) if isinstance(v, int) else v for v in values]
        return text.format(*shown) if values else str(text)

    def heading(self, name: str, *, own: bool = True) -> str:
        """A quantity's heading. Those that users named are not ours to translate."""
        ages, _, kind = name.rpartition(" ")
        if own and kind in ("stable", "observed"):
            return f"{ages} {self(kind)}".strip()
        return self(name) if own and name in PORTUGUESE else name

    def column(self, name: str) -> str:
        return PORTUGUESE_COLUMNS.get(name, name) if self.code == "pt" else name

    def flag_text(self, text: str) -> str:
        parts = (part.partition(" (") for part in text.split("; "))
        return "; ".join(self.heading(flag) + opening + detail for flag, opening, detail in parts)

    def number(self, value: float, decimals: int, *, grouped: bool = True) -> str:
        return self.marks(f"{value:z{',' * grouped}.{decimals}f}")

    def percent(self, fraction: float) -> str:
        return self.marks(f"{100 * fraction:g}%")

    def marks(self, number: str) -> str:
        return number.translate(_SWAPPED_MARKS) if self.code == "pt" else number
