const anyOf = (words: string): RegExp => new RegExp(`^(?:${words.trim().split(/\s+/).join('|')})$`, 'u');

/** Words that often follow a pause and are seldom names, and endings that names seldom have. A model wrote the lists. */
export const COMMON_WORDS: Partial<Record<string, RegExp>> = {
  en: anyOf(`a about above actually add after again against all almost along already also although always am an and another
    any anyone anything are aren around as ask at away back bad be because been before behind being below best better between
    big both bring but buy by call came can cannot check come could couldn day did didn do does doesn don done down during each
    early either else enough even ever every everyone everything few find fine first five for four from get give go going good
    got great had has hasn have haven he hello help her here hi him his home hope how however if in inside instead into is isn
    it its just keep kind know last late later least leave less let like little long look lots made make many maybe me meet
    might more most much must my near need neither never new next nice no nobody none nor not nothing now of off often oh okay
    old on once one only open or other others our out outside over people perhaps please put quite rather really right said
    same say see send seven several shall she should since six so some someone something sometimes soon sorry start still stop
    such sure take tell ten than thank thanks that the their them then there therefore these they things think this those
    though three through time to today together tomorrow tonight too try twice two under unless until up us use very wait want
    was wasn we well went were what whatever when whenever where whether which while who whom whose why will with within
    without won work would wouldn yeah yes yesterday yet you your
    .{4,}(?:ing|ed|tions?|ments?|ness|able|ous|ful|ally|ely|tly)`),
  de: anyOf(`aber alle alles als also am an auch auf aus außerdem bei beim bereits bevor bin bis bitte da dabei dafür daher
    damit danach danke dann darum das dass dem den denn der des deshalb dich die dies diese[mnrs]? dir doch dort drei du durch
    ein eine[mnrs]? einige er erst es etwa etwas falls für ganz gegen gerade gerne? gestern gibt gleich gut habe haben hat hatte
    heute hier ich ihm ihn im immer in ins ist ja jede[mnrs]? jetzt kann kein keine[mnrs]? können könnte leider man mehr mein
    meine[mnrs]? mich mir mit muss müssen nach nachdem natürlich nein nicht nichts noch nun nur ob obwohl oder ohne schon sehr
    sein seine[mnrs]? seit sich sind so soll sollte sondern sowie später trotzdem um und uns unser unsere[mnrs]? unter viel
    viele vielen vielleicht vom von vor wann war waren warum was wegen weil welche[mnrs]? wenn wer werde werden wie wieder will
    wir wird wo wurde würde während zu zum zur zwei zwischen über`),
  es: anyOf(`a ahora al algo algun[ao]s antes aquí así aunque ayer bien buen[ao]s? cada casi como cómo con creo cuando cuándo
    de del desde después donde dónde dos durante el él ellas? ellos en entonces entre era es es[aeo] est[aeo] est[ao]s está
    están estamos estoy fue gracias ha hace han hasta hay he hemos hola hoy la las le les lo los luego mañana más me mi mientras
    mis much[ao]s? muy nada necesito ni no nos nosotros nuestr[ao]s? nunca o otr[ao]s? para pero podemos por porque puede pues
    que qué quien quiero se según será si sí siempre sin sobre solo son su sus también te tenemos tengo tiene tod[ao]s? tres tu
    tú un un[ao]s? usted vamos voy y ya yo .{3,}(?:mente|ción|iendo)`),
  fr: anyOf(`à afin ainsi alors après au aucune? aujourd aussi aux avant avec beaucoup bien bon bonjour c ça car ce cela
    cependant ces cet cette chaque chez comme comment d dans de déjà demain depuis des deux donc dont du elles? en encore enfin
    ensuite entre est et hier ici ils? j jamais je jusqu l la là le les leurs? lorsque lui ma maintenant mais même merci mes moi
    mon n ne ni non nos notre nous on ou où oui par parce pas pendant peut plus pour pourquoi près puis qu quand que quel
    quelle quelques qui rien s sa sans se selon ses si son sont sous sur ta tes ton toujours tous tout toutes? très trois tu un
    une vers voici voilà vos votre vous y .{4,}(?:ment|tion)`),
  pt: anyOf(`a à acho agora ainda algo algumas alguns amanhã antes ao aos aqui as às assim até bem boa bom cada com como da
    das de depois desde do dois dos durante e é elas? eles? em embora enquanto então entre era ess[ae]s? est[ae]s? está estamos
    estão estou eu foi há hoje isso isto já mais mas me mesmo meus? minhas? muit[ao]s? na nada não nas nem no nos nós noss[ao]s?
    nunca o obrigad[ao] olá onde ontem os ou outr[ao]s? para pel[ao]s? pode podemos pois por porque preciso qual quando que
    quem quero são se sem sempre será seus? sim só sobre suas? também tem temos tenho tod[ao]s? três tudo um uma vai vamos
    vocês? vou .{3,}(?:mente|ção)`),
};
